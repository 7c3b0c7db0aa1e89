/* When sleeps and time-outs end. The order has to repeat, so it goes by a clock that only decisions
 * advance. None ends before its true time: the others are held up until then. */
#ifndef PRELOAD_SHAKE_TIMERS_H
#define PRELOAD_SHAKE_TIMERS_H

#include "preload/shake/strand.h"

/* For so long everybody may be held up for one timer. */
#define LONGEST_HOLD_UP_NS (50 * MILLISECOND)

void timers_advance(uint64_t ns);

/* The calling thread has read the time, and may make a deadline of it. */
void timers_note_reading(clockid_t clock, const struct timespec *now);

/* Sets `due_ns`. */
void timers_set(struct wait *wait);

/* By the scheduler's clock. */
uint64_t timers_remaining_ns(const struct wait *wait);

/* Moves that clock on to the wait's end. */
void timers_skip_to(const struct wait *wait);

#endif
