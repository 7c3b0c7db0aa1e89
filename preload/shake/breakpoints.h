/* Stops a thread at an instruction without the trap flag, by writing an illegal one over it. */
#ifndef PRELOAD_SHAKE_BREAKPOINTS_H
#define PRELOAD_SHAKE_BREAKPOINTS_H

#include <stdbool.h>
#include <stdint.h>

/* All need the scheduler's lock. This is false if there is no room, or the kernel refuses. */
bool breakpoint_plant(uintptr_t address);
void breakpoints_lift(void);

/* Whether one is there, or was until a moment ago. */
bool breakpoint_was_at(uintptr_t address);

#endif
