/* Clocks and deadlines. */
#ifndef COMPAT_CLOCK_H
#define COMPAT_CLOCK_H

#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>
#include <time.h>

#define MICROSECOND UINT64_C(1000)
#define MILLISECOND UINT64_C(1000000)
#define SECOND UINT64_C(1000000000)

/* Absolute. Where a function takes a pointer to one, null means never. */
struct deadline {
    clockid_t clock;
    struct timespec at;
};

/* The clock of the library's own timers: the monotonic one, but a sleep may outlast the deadline by
 * as long as the thread was stopped just before it. */
#define CLOCK_OF_TIMER ((clockid_t)-2)

/* glibc takes a null time for no deadline in its timed locks. */
#define DEADLINE_OR_NEVER(clock, at) ((at) != NULL ? &(struct deadline){clock, *(at)} : NULL)

/* Some thread would crash if it read the time-stamp counter, as the vDSO does. */
extern atomic_bool clock_counter_is_off;

void clock_start(void);
uint64_t clock_read_ns(clockid_t clock);

static inline uint64_t clock_now_ns(void)
{
    return clock_read_ns(CLOCK_MONOTONIC);
}

static inline bool clock_is_waitable(clockid_t clock)
{
    return clock == CLOCK_REALTIME || clock == CLOCK_MONOTONIC;
}

static inline bool deadline_is_valid(const struct deadline *deadline)
{
    return deadline == NULL ||
           (clock_is_waitable(deadline->clock) && (uint64_t)deadline->at.tv_nsec < SECOND);
}

static inline struct timespec timespec_of(uint64_t ns)
{
    return (struct timespec){(time_t)(ns / SECOND), (long)(ns % SECOND)};
}

static inline struct deadline deadline_after(uint64_t ns)
{
    const uint64_t at = clock_now_ns() + ns;
    return (struct deadline){CLOCK_OF_TIMER, timespec_of(at)};
}

/* UINT64_MAX for never, and 0 for a deadline that is past or invalid. */
static inline uint64_t deadline_remaining_ns(const struct deadline *deadline)
{
    if (deadline == NULL)
        return UINT64_MAX;
    const bool is_timer = deadline->clock == CLOCK_OF_TIMER;
    if (deadline->at.tv_sec < 0 || (!is_timer && !deadline_is_valid(deadline)))
        return 0;
    if ((uint64_t)deadline->at.tv_sec >= UINT64_MAX / SECOND)
        return UINT64_MAX;
    const uint64_t at = (uint64_t)deadline->at.tv_sec * SECOND + (uint64_t)deadline->at.tv_nsec;
    const uint64_t now = clock_read_ns(is_timer ? CLOCK_MONOTONIC : deadline->clock);
    return at > now ? at - now : 0;
}

#endif
