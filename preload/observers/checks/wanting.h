/* Shows other threads what the calling one waits for. */
#ifndef PRELOAD_OBSERVERS_CHECKS_WANTING_H
#define PRELOAD_OBSERVERS_CHECKS_WANTING_H

#include "preload/observers/checks/checked_threads.h"

/* For a wait on a mutex, an rwlock or a condvar. False, with nothing shown, for one that ends by
 * itself, and in a signal handler that interrupted another. */
bool wanting_begin(struct checked_thread *self, const struct observed_wait *wait);
void wanting_end(struct checked_thread *self, enum outcome outcome);

/* Ties a finding to a thread's wait, so that it is withdrawn if that is ever served. */
void wanting_blame(struct checked_thread *waiter, uint32_t serial, uint32_t finding);

static inline bool serial_is_waiting(uint32_t serial)
{
    return serial % 2 != 0;
}

/* Somebody has unlocked for a holder that exited. A condvar's waiters may sleep on all the same. */
void wanting_relieve(const void *lock);

#endif
