#include "preload/shake/timers.h"

#include "compat/cpu.h"

/* A reading that is older than this is hardly what a deadline was made of. */
#define STALE_NS (2 * SECOND)

static _Atomic uint64_t own_now_ns;

/* Of CLOCK_REALTIME and CLOCK_MONOTONIC. */
static THREAD_LOCAL struct reading {
    uint64_t true_ns;
    uint64_t own_ns;
} readings[2];

static uint64_t now_ns(void)
{
    return atomic_load_explicit(&own_now_ns, memory_order_relaxed);
}

void timers_advance(uint64_t ns)
{
    atomic_store_explicit(&own_now_ns, now_ns() + ns, memory_order_relaxed);
}

static uint64_t as_ns(const struct timespec *time)
{
    return (uint64_t)time->tv_sec * SECOND + (uint64_t)time->tv_nsec;
}

void timers_note_reading(clockid_t clock, const struct timespec *now)
{
    if (clock_is_waitable(clock))
        readings[clock == CLOCK_MONOTONIC] = (struct reading){as_ns(now), now_ns()};
}

/* Up to two digits, which hides the moment that has passed since the program looked. */
static uint64_t rounded_up(uint64_t ns)
{
    uint64_t unit = 100 * MICROSECOND;
    while (ns / unit >= 100)
        unit *= 10;
    return (ns + unit - 1) / unit * unit;
}

static uint64_t due_ns(const struct wait *wait)
{
    const struct deadline *const deadline = wait->deadline;
    const uint64_t remaining_ns = deadline_remaining_ns(deadline);
    if (remaining_ns > UINT64_MAX / 4)
        return UINT64_MAX / 2;
    if (wait->span_ns != 0)
        return now_ns() + wait->span_ns;
    if (clock_is_waitable(deadline->clock) && deadline->at.tv_sec >= 0) {
        const struct reading reading = readings[deadline->clock == CLOCK_MONOTONIC];
        if (clock_read_ns(deadline->clock) - reading.true_ns < STALE_NS &&
            as_ns(&deadline->at) >= reading.true_ns)
            return reading.own_ns + (as_ns(&deadline->at) - reading.true_ns);
    }
    return now_ns() + rounded_up(remaining_ns);
}

void timers_set(struct wait *wait)
{
    wait->due_ns = due_ns(wait);
}

uint64_t timers_remaining_ns(const struct wait *wait)
{
    return wait->due_ns > now_ns() ? wait->due_ns - now_ns() : 0;
}

void timers_skip_to(const struct wait *wait)
{
    timers_advance(timers_remaining_ns(wait));
}
