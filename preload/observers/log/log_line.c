#include "preload/observers/log/log_line.h"

#include "preload/observers/log/log_file.h"
#include "preload/observers/shared/words.h"

static void add_thread(struct text *line, const struct logged_wait *wait)
{
    text_add(line, " pid=");
    text_add_number(line, (uint64_t)thread_process_id(), 1);
    text_add(line, " tid=");
    text_add_number(line, (uint64_t)wait->tid, 1);
    text_add(line, " thread=");
    text_add_field(line, wait->thread_name);
}

void log_line_write(const struct logged_wait *wait)
{
    const struct call *const call = &wait->call;
    char buffer[LOG_LINE_SIZE];
    struct text line = text_in(buffer, sizeof buffer);

    text_add(&line, nature_of(call->operation) == WAIT_IDLE ? "lockshim: idle" : "lockshim: wait");
    text_add(&line, " time=");
    text_add_time(&line, wait->ended_unix_ns);
    add_thread(&line, wait);
    text_add(&line, " primitive=");
    text_add(&line, primitive_word(call->operation));
    if (call->operation == OPERATION_READ || call->operation == OPERATION_WRITE)
        text_add(&line, call->operation == OPERATION_READ ? " mode=read" : " mode=write");
    text_add(&line, " algorithm=");
    text_add_field(&line, call->algorithm);
    text_add(&line, " object=");
    text_add_hex(&line, (uintptr_t)call->object);
    text_add(&line, " waited=");
    text_add_duration(&line, wait->waited_ns);
    if (wait->outcome != OUTCOME_SERVED)
        text_add(&line,
                 wait->outcome == OUTCOME_TIMED_OUT ? " result=timeout" : " result=interrupted");
    if (wait->held_back)
        text_add(&line, wait->gave_way ? " avoid=gave-way" : " avoid=held-back");
    if (wait->holder > 0) {
        text_add(&line, " holder=");
        text_add_number(&line, (uint64_t)wait->holder, 1);
    }
    text_add(&line, " site=");
    text_add_call_site(&line, call->site);
    log_file_write(&line);
}
