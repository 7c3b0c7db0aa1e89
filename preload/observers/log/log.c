#include "preload/observers/log/log.h"

#include "compat/clock.h"
#include "compat/thread.h"
#include "compat/unwind/modules.h"
#include "preload/observers/log/log_file.h"
#include "preload/observers/log/log_line.h"
#include "preload/observers/log/log_loops.h"
#include "preload/observers/log/log_summary.h"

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
    log_loops_write(UINT64_MAX);
    log_summary_write();
}

static NEVER_INLINE void write_line(const struct observed_wait *wait, enum outcome outcome,
                                    uint64_t waited_ns)
{
    struct logged_wait line = {.call = *wait->call,
                               .outcome = outcome,
                               .held_back = wait->held_back,
                               .gave_way = wait->gave_way,
                               .holder = wait->holder,
                               .waited_ns = waited_ns,
                               .ended_unix_ns = clock_read_ns(CLOCK_REALTIME),
                               .tid = thread_id()};
    thread_read_name(line.thread_name);
    log_line_write(&line);
}

static void write_ended_loops(uint64_t now_ns)
{
    log_loops_write(now_ns > SECOND ? now_ns - SECOND : 0);
}

void log_wait_end(struct observed_wait *wait, enum outcome outcome, uint64_t ended_ns)
{
    if (outcome == OUTCOME_FAILED || outcome == OUTCOME_NO_WAIT)
        return;
    const uint64_t waited_ns = ended_ns - wait->began_ns;
    log_summary_add(wait->call, waited_ns, 0);
    if (wait->held_back)
        log_summary_count_held_back(wait->gave_way);
    if (waited_ns >= threshold_ns) {
        write_ended_loops(ended_ns);
        write_line(wait, outcome, waited_ns);
    }
}

void log_loop(const struct observed_loop *loop)
{
    const uint64_t waited_ns = loop->now_ns - loop->began_ns;
    const uint64_t told_ns = loop->told_until_ns - loop->began_ns;
    log_summary_add(loop->call, waited_ns, told_ns);
    if (waited_ns < threshold_ns)
        return;
    if (told_ns == 0 || told_ns < threshold_ns)
        write_ended_loops(loop->now_ns);
    log_loops_keep(loop);
}
