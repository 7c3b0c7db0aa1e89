#include "preload/entry/observed.h"

#include "compat/cancel.h"

static enum outcome outcome_of(int result)
{
    if (means_acquired(result) || result == PTHREAD_BARRIER_SERIAL_THREAD)
        return OUTCOME_SERVED;
    if (result == ETIMEDOUT)
        return OUTCOME_TIMED_OUT;
    return result == EINTR ? OUTCOME_INTERRUPTED : OUTCOME_FAILED;
}

static void end_cancelled_wait(void *wait)
{
    UNDETECTED(observe_wait_end(wait, OUTCOME_INTERRUPTED));
}

int observed_wait(const struct call *call, pid_t holder, const struct deadline *deadline,
                  int (*wait)(const struct call *, const struct deadline *))
{
    struct observed_wait observed = {.call = call, .holder = holder, .timed = deadline != NULL};
    UNDETECTED(observe_wait_begin(&observed));
    struct cleanup cleanup;
    cleanup_push(&cleanup, end_cancelled_wait, &observed);
    UNDETECTED(observe_wait_blocks(&observed));
    const int result = wait(call, deadline);
    cleanup_pop(&cleanup);
    UNDETECTED(observe_wait_end(&observed, outcome_of(result)));
    return result;
}

int observed_release(const struct call *call, int (*release)(const struct call *))
{
    struct observed_release observed = {.call = call};
    UNDETECTED(observe_release_begin(&observed));
    const int result = release(call);
    UNDETECTED(observe_release_end(&observed));
    return result;
}
