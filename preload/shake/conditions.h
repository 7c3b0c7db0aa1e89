/* The condvar and the barrier of a shaken process. Their waiters are the scheduler's, so it chooses
 * whom a signal wakes, and no wake-up is spurious unless the schedule says so. */
#ifndef PRELOAD_SHAKE_CONDITIONS_H
#define PRELOAD_SHAKE_CONDITIONS_H

#include "lib/barrier/algorithm.h"
#include "lib/cond/algorithm.h"
#include "preload/entry/route.h"

/* It has no `signal` or `broadcast`: conditions_wake() takes the place of their runner. */
extern INTERNAL const struct cond_algorithm cond_shaken;
extern INTERNAL const struct barrier_algorithm barrier_shaken;

int conditions_wake(struct request *request);

/* Whether the calling thread is giving up its mutex to wait, which is one step with that. */
bool conditions_is_releasing(void);

#endif
