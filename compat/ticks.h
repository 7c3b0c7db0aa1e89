/* A clock for hold times. It is read twice in every critical section, so it is the processor's own
 * counter where that can be trusted, at a third of the cost of clock_gettime(). */
#ifndef COMPAT_TICKS_H
#define COMPAT_TICKS_H

#include "compat/clock.h"
#include "compat/counter.h"
#include "compat/cpu.h"

#include <stdatomic.h>

/* Marks a reading of the clock, since the counter may be given up during a hold. */
#define TICKS_ARE_NS (UINT64_C(1) << 63)

extern INTERNAL atomic_bool ticks_are_cycles;

void ticks_start(void);

/* From now on no clock of the library reads the counter. */
void ticks_forgo_counter(void);

static inline uint64_t ticks_now(void)
{
    if (atomic_load_explicit(&ticks_are_cycles, memory_order_relaxed))
        return counter_read() & ~TICKS_ARE_NS;
    return clock_now_ns() | TICKS_ARE_NS;
}

/* As CLOCK_MONOTONIC counts them: without the time that the machine was suspended. */
uint64_t ticks_ns_since(uint64_t ticks);

/* Only while ticks are cycles. */
uint64_t ticks_cycles_in(uint64_t ns);

#endif
