#include "preload/shake/sleeps.h"

#include "compat/cancel.h"
#include "compat/unwind/probe.h"
#include "preload/shake/points.h"
#include "preload/shake/seams.h"
#include "preload/shake/timers.h"

#define INTERPOSED_HERE(F) \
    F(nanosleep) F(clock_nanosleep) F(usleep) F(sleep) F(thrd_sleep) F(clock_gettime)
INTERPOSED_HERE(KEEP_NEXT)

static __typeof__(sched_yield) *behind_sched_yield;

/* A later library, such as libfaketime, has its own idea of time. */
static bool time_is_wrapped;

static void give_way(void)
{
    stepping_begin(scheduler_stop(&(struct stop){.call = SHAKE_YIELD, .stance = SHAKE_GIVES_WAY}));
}

/* The kernel's too, for the sake of a thread that is away. */
static int yield(void)
{
    const int result = behind_sched_yield();
    give_way();
    return result;
}

static void yield_c11(void)
{
    yield();
}

long SEAM(yield_call_observed)(const struct system_call *call)
{
    const long result = REAL(yield_call_observed)(call);
    give_way();
    return result;
}

void sleeps_start(void)
{
    INTERPOSED_HERE(FIND_NEXT_NOW)
    time_is_wrapped = symbol_wrapper_of("nanosleep") != NULL;
    behind_sched_yield = NEXT(sched_yield);
    next_sched_yield = (void *)yield;
    next_thrd_yield = (void *)yield_c11;
}

static bool is_schedulable(const struct timespec *time)
{
    return scheduler_self() != NULL && !time_is_wrapped &&
           probe_is_readable((uintptr_t)time, sizeof *time) && time->tv_sec >= 0 &&
           (uint64_t)time->tv_nsec < SECOND;
}

/* Returns 0 or EINTR. */
static int sleep_through(struct wait *wait, struct timespec *rest)
{
    wait->call = SHAKE_SLEEP;
    wait->is_cancellable = wait->is_interruptible = true;
    cancel_if_requested();
    const bool is_interrupted = scheduler_wait(scheduler_self(), wait) == EINTR;
    const uint64_t rest_ns = deadline_remaining_ns(wait->deadline);
    if (is_interrupted && rest != NULL)
        *rest = timespec_of(rest_ns);
    point_after(SHAKE_SLEEP, NULL);
    return is_interrupted ? EINTR : 0;
}

static int sleep_for(const struct timespec *span, struct timespec *rest)
{
    struct wait wait = {0};
    struct deadline deadline;
    wait_for_span(&wait, &deadline, span);
    return sleep_through(&wait, rest);
}

static int with_errno(int error)
{
    if (error != 0)
        errno = error;
    return error != 0 ? -1 : 0;
}

INTERPOSED int nanosleep(const struct timespec *span, struct timespec *rest)
{
    return is_schedulable(span) ? with_errno(sleep_for(span, rest)) : NEXT(nanosleep)(span, rest);
}

INTERPOSED int thrd_sleep(const struct timespec *span, struct timespec *rest)
{
    if (!is_schedulable(span))
        return NEXT(thrd_sleep)(span, rest);
    return sleep_for(span, rest) != 0 ? -1 : 0;
}

INTERPOSED int clock_nanosleep(clockid_t clock, int flags, const struct timespec *time,
                               struct timespec *rest)
{
    if (!clock_is_waitable(clock) || !is_schedulable(time))
        return NEXT(clock_nanosleep)(clock, flags, time, rest);
    if ((flags & TIMER_ABSTIME) == 0)
        return sleep_for(time, rest);
    return sleep_through(&(struct wait){.deadline = &(struct deadline){clock, *time}}, NULL);
}

INTERPOSED int usleep(useconds_t microseconds)
{
    const struct timespec span = {microseconds / 1000000, (long)(microseconds % 1000000) * 1000};
    return is_schedulable(&span) ? with_errno(sleep_for(&span, NULL)) : NEXT(usleep)(microseconds);
}

INTERPOSED unsigned sleep(unsigned seconds)
{
    struct timespec span = {seconds, 0};
    if (!is_schedulable(&span))
        return NEXT(sleep)(seconds);
    return with_errno(sleep_for(&span, &span)) != 0 ? (unsigned)span.tv_sec : 0;
}

INTERPOSED int clock_gettime(clockid_t clock, struct timespec *now)
{
    const int result = NEXT(clock_gettime)(clock, now);
    if (result == 0)
        UNDETECTED(timers_note_reading(clock, now));
    return result;
}
