/* Decides which thread runs next, and keeps the virtual clock. */
#ifndef TESTS_EXPLORER_MACHINE_SCHEDULER_H
#define TESTS_EXPLORER_MACHINE_SCHEDULER_H

#include "tests/explorer/machine/threads.h"

extern uint64_t now_ns;
/* Since the explorer started: its measure of work. */
extern uint64_t steps_taken;

void scheduler_reset(void);

/* Returns when the caller runs again. */
void scheduler_block(enum thread_state state);
_Noreturn void scheduler_exit(void);

/* Counts a step that is no scheduling point. */
void scheduler_tick(void);

/* Picks 0, or else, as a deviation, another number below `count`. */
unsigned scheduler_deviate(unsigned count);
void scheduler_note_upset(void);

/* A place where a thread that called allow_stop() may do so. */
void scheduler_offer_stop(void);

#endif
