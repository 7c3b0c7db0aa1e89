/* Read bias, after BRAVO (Dave Dice and Alex Kogan, 2019). While a lock is BIASED, a reader records
 * its hold in a slot on a cache line of its own, and writes nothing to the lock.
 *
 * A writer does not wait for the slots to empty: it moves their holds into the state word. Holds
 * are interchangeable, so an unlock takes away whichever it finds, and any thread may unlock. */
#ifndef LIB_RWLOCK_BIAS_H
#define LIB_RWLOCK_BIAS_H

#include "lib/rwlock/state.h"

enum bias_entry {
    BIAS_ENTERED,
    BIAS_REFUSED,
    /* Refused, but somebody took the slot for a hold: the caller must release one. */
    BIAS_REFUSED_HOLDING,
};

enum bias_entry bias_enter(struct rwlock *lock);

/* False if this thread's slot has no hold on the lock. */
bool bias_leave(const struct rwlock *lock);

/* For a thread that has just got a read hold through the state word. */
void bias_consider(struct rwlock *lock);

/* For the thread that has just got the write lock. */
static inline void bias_forget(struct rwlock *lock)
{
    atomic_store_explicit(&lock->read_streak, 0, memory_order_relaxed);
    atomic_store_explicit(&lock->bias_id, 0, memory_order_relaxed);
}

/* A glance at the slots, which may be outdated at once. */
bool bias_has_readers(const struct rwlock *lock);

void bias_revoke(struct rwlock *lock);

#endif
