#include "preload/observers/log/log.h"

#include "compat/clock.h"
#include "compat/thread.h"
#include "compat/unwind/modules.h"
#include "preload/observers/log/log_file.h"
#include "preload/observers/log/log_summary.h"
#include "preload/observers/shared/words.h"

static uint64_t threshold_ns;

enum interest log_start(const struct settings *settings)
{
    if (settings->log[0] == '\0' || !log_file_start(settings->log))
        return INTEREST_NONE;
    threshold_ns = settings->log_threshold_ns;
    modules_start();
    return INTEREST_WAITS;
}

void log_loaded(void)
{
    log_file_loaded();
}

void log_exiting(void)
{
    log_summary_write();
}

static void add_thread(struct text *line)
{
    char name[THREAD_NAME_BYTES] = "";
    thread_read_name(name);
    text_add(line, " pid=");
    text_add_number(line, (uint64_t)thread_process_id(), 1);
    text_add(line, " tid=");
    text_add_number(line, (uint64_t)thread_id(), 1);
    text_add(line, " thread=");
    text_add_field(line, name);
}

static NEVER_INLINE void write_line(const struct observed_wait *wait, enum outcome outcome,
                                    uint64_t waited_ns)
{
    const struct call *const call = wait->call;
    char buffer[LOG_LINE_SIZE];
    struct text line = text_in(buffer, sizeof buffer);

    text_add(&line, nature_of(call->operation) == WAIT_IDLE ? "lockshim: idle" : "lockshim: wait");
    text_add(&line, " time=");
    text_add_time(&line, clock_read_ns(CLOCK_REALTIME));
    add_thread(&line);
    text_add(&line, " primitive=");
    text_add(&line, primitive_word(call->operation));
    if (call->operation == OPERATION_READ || call->operation == OPERATION_WRITE)
        text_add(&line, call->operation == OPERATION_READ ? " mode=read" : " mode=write");
    text_add(&line, " algorithm=");
    text_add_field(&line, call->algorithm);
    text_add(&line, " object=");
    text_add_hex(&line, (uintptr_t)call->object);
    text_add(&line, " waited=");
    text_add_duration(&line, waited_ns);
    if (outcome != OUTCOME_SERVED)
        text_add(&line, outcome == OUTCOME_TIMED_OUT ? " result=timeout" : " result=interrupted");
    if (wait->holder > 0) {
        text_add(&line, " holder=");
        text_add_number(&line, (uint64_t)wait->holder, 1);
    }
    text_add(&line, " site=");
    text_add_call_site(&line, call->site);
    log_file_write(&line);
}

void log_wait_end(struct observed_wait *wait, enum outcome outcome, uint64_t ended_ns)
{
    if (outcome == OUTCOME_FAILED || outcome == OUTCOME_NO_WAIT)
        return;
    const uint64_t waited_ns = ended_ns - wait->began_ns;
    log_summary_add(wait->call, waited_ns);
    if (waited_ns >= threshold_ns)
        write_line(wait, outcome, waited_ns);
}
