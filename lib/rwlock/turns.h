/* Whom a release wakes, and for whom it keeps the lock. */
#ifndef LIB_RWLOCK_TURNS_H
#define LIB_RWLOCK_TURNS_H

#include "compat/clock.h"
#include "lib/rwlock/state.h"

/* How long a free lock is kept for a waiter that does not come. */
#define TURN_GRACE_NS (100 * MILLISECOND)

static inline enum rwlock_side opposite(enum rwlock_side side)
{
    return side == READERS ? WRITERS : READERS;
}

/* Changes the state from `*expected` to `released`, and if that frees the lock, passes it on, to
 * `favoured` if both sides wait. False, with `*expected` renewed, if the state was different. */
bool rwlock_release(struct rwlock *lock, uint64_t *expected, uint64_t released,
                    enum rwlock_side favoured);

/* All readers or one writer, if `state` says that they may be asleep. False if it woke nobody. */
bool turns_wake(const struct rwlock *lock, uint64_t state, enum rwlock_side side);

/* Where turns are rationed: whether a waiter of that side may have one now. */
bool turns_earn(struct rwlock *lock, enum rwlock_side side);

/* Whether `state` keeps the lock for that side, which has let the grace pass. */
bool turns_is_overdue(const struct rwlock *lock, uint64_t state, enum rwlock_side side);

/* Forgets all waiters, and wakes the living ones to announce themselves again. */
void turns_dismiss(struct rwlock *lock);

#endif
