/* Switches between two instructions. For a short stretch after a call, x86's trap flag stops the
 * thread after every instruction, and each access to memory in the program's own code is a
 * decision. Valgrind has no such flag and a debugger keeps it for itself: there a listed turn is
 * reached by a breakpoint, and a seed goes without. */
#ifndef PRELOAD_SHAKE_STEPPING_H
#define PRELOAD_SHAKE_STEPPING_H

#include <stdint.h>

/* When the scheduler begins. */
void stepping_start(void);

/* After a decision at a call, with the result of scheduler_stop(). */
void stepping_begin(uint64_t mask);

#endif
