/* The joins that can block. One that finds its thread gone is no wait. */
#include "preload/entry/join.h"

#include "compat/detectors/detector.h"
#include "compat/thread.h"
#include "compat/unwind/probe.h"
#include "compat/versions.h"
#include "preload/entry/blocking.h"
#include "preload/entry/start.h"

#include <errno.h>

struct join {
    enum {
        JOIN_PLAIN,
        JOIN_TIMED,
        JOIN_CLOCKED,
        JOIN_C11,
        JOIN_FORMS
    } form;
    pthread_t thread;
    void *value;
    clockid_t clock;
    const struct timespec *at;
};

/* A library with threads of its own, C11's above all, may hand out anything as a handle, and switch
 * stacks in a join. A wrapper cannot be told from such a library. */
static bool is_wrapped[JOIN_FORMS];

void join_start(void)
{
    is_wrapped[JOIN_PLAIN] = symbol_wrapper_of("pthread_join") != NULL;
    is_wrapped[JOIN_TIMED] = symbol_wrapper_of("pthread_timedjoin_np") != NULL;
    is_wrapped[JOIN_CLOCKED] = symbol_wrapper_of("pthread_clockjoin_np") != NULL;
    is_wrapped[JOIN_C11] = symbol_wrapper_of("thrd_join") != NULL;
}

static ALWAYS_INLINE int make(const struct join *join)
{
    switch (join->form) {
    case JOIN_PLAIN:
        return NEXT(pthread_join)(join->thread, join->value);
    case JOIN_TIMED:
        return NEXT(pthread_timedjoin_np)(join->thread, join->value, join->at);
    case JOIN_CLOCKED:
        return NEXT(pthread_clockjoin_np)(join->thread, join->value, join->clock, join->at);
    default:
        return NEXT(thrd_join)(join->thread, join->value);
    }
}

static long block(const void *context, enum outcome *outcome)
{
    _Static_assert(thrd_success == 0, "all forms succeed with 0");
    const int result = make(context);
    if (result == 0)
        *outcome = OUTCOME_SERVED;
    else
        *outcome = result == ETIMEDOUT ? OUTCOME_TIMED_OUT : OUTCOME_NO_WAIT;
    return result;
}

/* A bad handle is glibc's to refuse. */
static pid_t id_of(pthread_t thread)
{
    enum {
        RECORD_BYTES = 1024 /* glibc's is longer, and has the id in this part */
    };
    return probe_is_readable(thread, RECORD_BYTES) ? thread_id_of(thread) : 0;
}

static NEVER_INLINE int observe(struct join join, const void *site)
{
    const struct call call = {OPERATION_JOIN, (void *)join.thread, site, "glibc"};
    struct observed_wait wait = {.call = &call, .timed = join.at != NULL};
    UNDETECTED(wait.holder = id_of(join.thread));
    if (wait.holder <= 0)
        return make(&join);
    const int result = (int)blocking_wait(&wait, block, &join);
    /* glibc gives the same address to a later thread. */
    if (result == 0)
        observe_destroyed(&call);
    return result;
}

static ALWAYS_INLINE int pass_on(struct join join)
{
    return blocking_observed() && !is_wrapped[join.form] ? observe(join, CALL_SITE) : make(&join);
}

static int join_entry(pthread_t thread, void **value)
{
    return pass_on((struct join){JOIN_PLAIN, thread, value, CLOCK_REALTIME, NULL});
}

static int timedjoin_entry(pthread_t thread, void **value, const struct timespec *at)
{
    return pass_on((struct join){JOIN_TIMED, thread, value, CLOCK_REALTIME, at});
}

static int clockjoin_entry(pthread_t thread, void **value, clockid_t clock,
                           const struct timespec *at)
{
    return pass_on((struct join){JOIN_CLOCKED, thread, value, clock, at});
}

static int thrd_join_entry(thrd_t thread, int *value)
{
    return pass_on((struct join){JOIN_C11, thread, value, CLOCK_REALTIME, NULL});
}

EXPORT_MOVED(join_entry, pthread_join, VERSION_FIRST);
EXPORT_MOVED(timedjoin_entry, pthread_timedjoin_np, VERSION_TIMED_JOIN);
EXPORT_MOVED(clockjoin_entry, pthread_clockjoin_np, VERSION_CLOCKED_JOIN);
EXPORT_MOVED(thrd_join_entry, thrd_join, VERSION_C11);
