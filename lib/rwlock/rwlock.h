/* An rwlock under any algorithm, with glibc's results. */
#ifndef LIB_RWLOCK_RWLOCK_H
#define LIB_RWLOCK_RWLOCK_H

#include "compat/clock.h"
#include "compat/thread.h"
#include "lib/rwlock/bias.h"
#include "lib/rwlock/reading.h"

static ALWAYS_INLINE const struct rwlock_policy *
rwlock_policy(const struct rwlock *lock, const struct rwlock_algorithm *algorithm)
{
    return algorithm->policy[lock->preference < RWLOCK_PREFERENCES ? lock->preference : 0];
}

/* 0 unless it is held for writing. */
static ALWAYS_INLINE pid_t rwlock_writer_id(const struct rwlock *lock)
{
    return atomic_load_explicit(&lock->writer, memory_order_relaxed);
}

static ALWAYS_INLINE void rwlock_note_entry(struct rwlock *lock,
                                            const struct rwlock_algorithm *algorithm,
                                            enum rwlock_side side)
{
    if (side == WRITERS) {
        const uint32_t writes = atomic_load_explicit(&lock->writes, memory_order_relaxed);
        atomic_store_explicit(&lock->writes, writes + 1, memory_order_relaxed);
        atomic_store_explicit(&lock->writer, thread_id(), memory_order_relaxed);
        bias_note_write(lock);
        /* A lock without bias may keep its tickets in that word. */
        if (UNLIKELY(bias_spell(lock) != 0) && rwlock_policy(lock, algorithm)->read_bias)
            atomic_store_explicit(&lock->bias_spell, 0, memory_order_relaxed);
    } else if (rwlock_policy(lock, algorithm)->read_bias) {
        bias_note_read(lock);
    } else if (rwlock_policy(lock, algorithm)->holds_back_readers) {
        reading_began(lock);
    }
}

/* The uncontended path. If it fails, go on with rwlock_try() or rwlock_attempt(). */
static ALWAYS_INLINE bool rwlock_take_plain(struct rwlock *lock,
                                            const struct rwlock_algorithm *algorithm,
                                            enum rwlock_side side)
{
    uint64_t state = rwlock_state(lock);
    if (side == READERS && (state & BIASED) != 0)
        return bias_enter(lock);
    /* A swap that fails has fetched the line, so the next is cheap if it comes at once. */
    do
        if (UNLIKELY(side == READERS ? (state & (WRITE_HELD | HINTS)) != 0 || state >= READS_LIMIT
                                     : (state & ~GENERATION) != 0))
            return false;
    while (
        UNLIKELY(!rwlock_change(lock, &state, state + (side == READERS ? ONE_READ : WRITE_HELD))));
    rwlock_note_entry(lock, algorithm, side);
    return true;
}

/* pthread_rwlock_tryrdlock and trywrlock. */
int rwlock_try(struct rwlock *lock, const struct rwlock_algorithm *algorithm,
               enum rwlock_side side);

/* The part of locking that never waits. After EBUSY, go on with rwlock_wait(). */
int rwlock_attempt(struct rwlock *lock, const struct rwlock_algorithm *algorithm,
                   enum rwlock_side side);
int rwlock_wait(struct rwlock *lock, const struct rwlock_algorithm *algorithm,
                enum rwlock_side side, const struct deadline *deadline);

void rwlock_release_write(struct rwlock *lock, const struct rwlock_algorithm *algorithm);

static ALWAYS_INLINE void rwlock_unlock(struct rwlock *lock,
                                        const struct rwlock_algorithm *algorithm)
{
    uint64_t state = rwlock_state(lock);
    if ((state & (BIASED | REVOKING)) != 0 && bias_leave(lock))
        return;
    /* The state tells the side, not the caller's id, which is new in a forked child. */
    if ((state & WRITE_HELD) != 0) {
        atomic_store_explicit(&lock->writer, 0, memory_order_relaxed);
        if (UNLIKELY((state & HINTS) != 0 || !rwlock_change(lock, &state, state - WRITE_HELD)))
            rwlock_release_write(lock, algorithm);
        return;
    }
    if (rwlock_policy(lock, algorithm)->holds_back_readers)
        reading_ended(lock);
    if (UNLIKELY((state & HINTS) != 0 || state < ONE_READ ||
                 !rwlock_change(lock, &state, state - ONE_READ)))
        bias_release_elsewhere(lock);
}

#endif
