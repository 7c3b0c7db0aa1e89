/* A stall: every thread waits without a time-out, and nobody is left to wake them. It ends the
 * process, or stops it for a debugger. */
#ifndef PRELOAD_SHAKE_STALL_H
#define PRELOAD_SHAKE_STALL_H

#include "preload/formats/shake.h"

/* Under the lock, when all of the scheduler's threads wait in that way, and have for so long. */
void stall_look(uint64_t idle_ns);

/* Before such a wait by a thread that the scheduler does not run. */
void stall_look_alone(enum shake_call call, const void *object);

#endif
