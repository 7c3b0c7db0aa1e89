/* The contended side of an rwlock: who may enter, and waiting until they may. */
#ifndef LIB_RWLOCK_WAITING_H
#define LIB_RWLOCK_WAITING_H

#include "compat/clock.h"
#include "lib/rwlock/state.h"

/* Returns 0, EBUSY or EAGAIN. */
int rwlock_enter_now(struct rwlock *lock, const struct rwlock_policy *policy,
                     enum rwlock_side side);

/* Returns 0, ETIMEDOUT or EAGAIN. */
int rwlock_enter_waiting(struct rwlock *lock, const struct rwlock_policy *policy,
                         enum rwlock_side side, const struct deadline *deadline);

#endif
