#ifndef TOOLS_SUPPORT_CLOCK_H
#define TOOLS_SUPPORT_CLOCK_H

#include "compat/clock.h"

/* The profiles' clock. */
static inline uint64_t monotonic_ns(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint64_t)now.tv_sec * SECOND + (uint64_t)now.tv_nsec;
}

#endif
