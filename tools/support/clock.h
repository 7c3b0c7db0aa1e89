#ifndef TOOLS_SUPPORT_CLOCK_H
#define TOOLS_SUPPORT_CLOCK_H

#include "compat/clock.h"

static inline uint64_t nanoseconds_of(clockid_t clock)
{
    struct timespec now;
    clock_gettime(clock, &now);
    return (uint64_t)now.tv_sec * SECOND + (uint64_t)now.tv_nsec;
}

/* The profiles' clock. */
static inline uint64_t monotonic_ns(void)
{
    return nanoseconds_of(CLOCK_MONOTONIC);
}

#endif
