/* A clock for hold times. It is read twice in every critical section, so it is the processor's own
 * counter where that runs at a steady rate, at a third of the cost of clock_gettime(). */
#ifndef COMPAT_TICKS_H
#define COMPAT_TICKS_H

#include "compat/clock.h"
#include "compat/cpu.h"

#include <stdbool.h>
#include <stdint.h>

extern INTERNAL bool ticks_are_cycles;

void ticks_start(void);

static inline uint64_t ticks_now(void)
{
#if defined __x86_64__
    if (ticks_are_cycles)
        return __builtin_ia32_rdtsc();
#endif
    return clock_now_ns();
}

uint64_t ticks_to_ns(uint64_t since, uint64_t until);

#endif
