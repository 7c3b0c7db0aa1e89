/* Runs one thread at a time, as the calling thread sees it. It begins when a process creates its
 * first thread. It does not run a thread that glibc made for itself or that has all but exited, nor
 * a signal handler on top of a wait: for those the points do nothing, and waits are the kernel's.
 * Nothing here changes errno. */
#ifndef PRELOAD_SHAKE_SCHEDULER_H
#define PRELOAD_SHAKE_SCHEDULER_H

#include "preload/shake/baton.h"

/* `schedule` outlives the process. */
void scheduler_start(const struct schedule *schedule);
bool scheduler_is_on(void);

/* Null unless the scheduler runs the caller. */
struct strand *scheduler_self(void);

/* section_enter(), for any thread. It drops what a fork has left of the parent's threads. */
uint64_t scheduler_enter(void);

/* The same for a thread that it runs, which then has the baton. */
uint64_t scheduler_enter_with_baton(struct strand *self);

/* Another thread may run here. Returns the signal mask, or all ones if nothing was decided. */
uint64_t scheduler_stop(const struct stop *stop);

/* Returns 0 if the wait is over or may end unwoken, or ETIMEDOUT or EINTR. */
int scheduler_wait(struct strand *self, struct wait *wait);

/* Before a call that blocks out of the scheduler's sight. */
void scheduler_step_out(enum shake_call call, const void *object);

/* Before a call that sleeps for a moment, and needs no other thread to run. */
void scheduler_excuse(struct strand *self);

/* Between these two the caller keeps the baton, but its calls are no decisions. */
void scheduler_look_away(void);
void scheduler_look_back(struct strand *self);

/* Makes the caller thread 0 if the scheduler has not begun. True if it had not. */
bool scheduler_begin(void);

/* In a new thread, which returns with the baton; and at its very end. */
void scheduler_arrive(struct strand *self);
bool scheduler_depart(struct strand *self); /* true if it was the last */

#endif
