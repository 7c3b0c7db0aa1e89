/* Read bias, after BRAVO (Dave Dice and Alex Kogan, 2019). While a lock is BIASED, a reader records
 * its hold in a slot on a cache line of its own, and writes nothing to the lock.
 *
 * A writer does not wait for the slots to empty: it moves their holds into the state word. Holds
 * are interchangeable, so an unlock takes away whichever it finds, and any thread may unlock. */
#ifndef LIB_RWLOCK_BIAS_H
#define LIB_RWLOCK_BIAS_H

#include "lib/rwlock/rows.h"
#include "lib/rwlock/state.h"

/* Names one spell of bias, so that a slot left by a lock that was freed while held, or by a thread
 * lost in a fork, matches nothing later. It is 0 between spells. */
static ALWAYS_INLINE uint64_t bias_spell(const struct rwlock *lock)
{
    return atomic_load_explicit(&lock->bias_spell, memory_order_relaxed);
}

/* What a slot holds. With the address, since a lock may be copied; never 0. */
static ALWAYS_INLINE uint64_t bias_token(const struct rwlock *lock, uint64_t spell)
{
    return (spell ^ (uintptr_t)lock) | 1;
}

/* Releases a reader's section to the revoker, which acquires it here or by finding the slot empty.
 */
static ALWAYS_INLINE bool bias_swap(_Atomic uint64_t *slot, uint64_t from, uint64_t to)
{
    return atomic_compare_exchange_strong(slot, &from, to);
}

/* Takes back a slot that was filled too late. */
void bias_withdraw(struct rwlock *lock, uint64_t token);

static ALWAYS_INLINE bool bias_enter(struct rwlock *lock)
{
    const uint64_t spell = bias_spell(lock);
    if (UNLIKELY(bias_own_row == NULL || spell == 0 ||
                 !bias_swap(bias_slot(bias_own_row, lock), 0, bias_token(lock, spell))))
        return false;
    /* Sequentially consistent, with bias_revoke(): either it sees the slot or we see the bias gone.
     * The load also acquires the last writer's section. */
    if (LIKELY((atomic_load(&lock->state) & BIASED) != 0 && bias_spell(lock) == spell))
        return true;
    bias_withdraw(lock, bias_token(lock, spell));
    return false;
}

/* False if this thread's slot has no hold on the lock. */
static ALWAYS_INLINE bool bias_leave(const struct rwlock *lock)
{
    return bias_own_row != NULL &&
           bias_swap(bias_slot(bias_own_row, lock), bias_token(lock, bias_spell(lock)), 0);
}

/* Releases a read hold that is not in this thread's slot. */
void bias_release_elsewhere(struct rwlock *lock);

void bias_consider(struct rwlock *lock, uint32_t streak);

/* For a thread that has just got a read hold through the state word. Readers race on the streak; a
 * lost count only delays the bias. */
static ALWAYS_INLINE void bias_note_read(struct rwlock *lock)
{
    const uint32_t streak = atomic_load_explicit(&lock->read_streak, memory_order_relaxed) + 1U;
    atomic_store_explicit(&lock->read_streak, (uint16_t)streak, memory_order_relaxed);
    if (UNLIKELY(streak >= atomic_load_explicit(&lock->streak_wanted, memory_order_relaxed)))
        bias_consider(lock, streak);
}

/* For the thread that has just got the write lock. */
static ALWAYS_INLINE void bias_note_write(struct rwlock *lock)
{
    atomic_store_explicit(&lock->read_streak, 0, memory_order_relaxed);
}

/* A glance at the slots, which may be outdated at once. */
bool bias_has_readers(const struct rwlock *lock);

void bias_revoke(struct rwlock *lock);

#endif
