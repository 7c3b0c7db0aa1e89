/* Wait morphing. A herd that is woken while the broadcaster still holds the mutex only goes back to
 * sleep on that. Once a waiter has seen it happen, broadcasts sent under the mutex move their
 * sleepers to the mutex's word, and the unlock wakes them. It wakes all, since one that was to wake
 * the next could be stopped. They relay as well, in case somebody else does the unlock. */
#ifndef LIB_COND_MORPH_H
#define LIB_COND_MORPH_H

#include "lib/cond/algorithm.h"

/* For a waiter that has just become a visitor. `mutex` is null if it must not be moved. Returns the
 * token for morph_woken(). */
uint32_t morph_arrive(struct cond *cond, struct mutex *mutex, bool alone);

/* For a waiter that has slept, or may have, before it stops being a visitor. */
void morph_woken(struct cond *cond, struct mutex *mutex, uint32_t token);

/* The mutex to move sleepers to, or null to wake them. Before the signal is published. */
struct mutex *morph_prepare(struct cond *cond);

/* Must follow a morph_prepare() that returned a mutex, once the broadcast is published. */
void morph_move(struct cond *cond, struct mutex *mutex);

/* Wakes those that were moved, for a destroyer that waits for them and may hold the mutex. */
void morph_recall(struct cond *cond);

#endif
