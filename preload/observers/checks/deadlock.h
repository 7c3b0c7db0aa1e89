/* The `deadlock` check.
 *
 * A waiter in a queue cannot leave it to look around, and the library has no thread of its own. But
 * the last thread of a cycle to arrive sees the whole cycle before it blocks. It keeps a vigil
 * instead for as long as the cycle stands, and speaks if that is long enough: until then, somebody
 * else may yet unlock one of the mutexes. Any other waiter goes straight on. */
#ifndef PRELOAD_OBSERVERS_CHECKS_DEADLOCK_H
#define PRELOAD_OBSERVERS_CHECKS_DEADLOCK_H

#include "preload/observers/checks/checked_threads.h"

/* After wanting_begin(), for a mutex or an rwlock. */
void deadlock_look(struct checked_thread *self, const struct call *call);

void deadlock_holder_exits(struct checked_thread *self);

#endif
