/* The contended side of an rwlock: who may enter, waiting, and whom a release wakes. */
#ifndef LIB_RWLOCK_WAITING_H
#define LIB_RWLOCK_WAITING_H

#include "compat/clock.h"
#include "lib/rwlock/state.h"

/* Returns 0, EBUSY or EAGAIN. `respected` are the turns that keep the caller out. */
int rwlock_enter_now(struct rwlock *lock, const struct rwlock_policy *policy, enum rwlock_side side,
                     uint64_t respected);

/* Returns 0, ETIMEDOUT or EAGAIN. */
int rwlock_enter_waiting(struct rwlock *lock, const struct rwlock_policy *policy,
                         enum rwlock_side side, const struct deadline *deadline);

/* Changes the state from `*expected` to `released`, and if that frees the lock, passes it on,
 * to `favoured` if both sides wait. False, with `*expected` renewed, if the state was different. */
bool rwlock_release(struct rwlock *lock, uint64_t *expected, uint64_t released,
                    enum rwlock_side favoured);

#endif
