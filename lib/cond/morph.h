/* Wait morphing. A herd that is woken while the broadcaster still holds the mutex only goes back to
 * sleep on that. Once a waiter has seen it happen, broadcasts sent under the mutex leave the
 * waking to its unlock. They do wake one waiter, in case that unlock is inside glibc: whoever takes
 * the mutex back after a wait calls word_catch_up(). */
#ifndef LIB_COND_MORPH_H
#define LIB_COND_MORPH_H

#include "lib/cond/algorithm.h"

/* For a waiter that has just become a visitor. `mutex` is null if it must not be left asleep.
 * Returns the token for morph_woken(). */
uint32_t morph_arrive(struct cond *cond, struct mutex *mutex, bool alone);

/* For a waiter that has been woken, before it stops being a visitor. */
void morph_woken(struct cond *cond, struct mutex *mutex, uint32_t token);

/* The mutex whose unlock is to wake the sleepers, or null. Before the signal is published. */
struct mutex *morph_prepare(struct cond *cond);

/* Must follow a morph_prepare() that returned a mutex, once the broadcast is published. */
void morph_wake(struct cond *cond, struct mutex *mutex);

/* Wakes those left asleep, for a destroyer that waits for them and may hold the mutex. */
void morph_recall(struct cond *cond);

#endif
