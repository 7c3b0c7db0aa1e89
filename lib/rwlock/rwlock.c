#include "lib/rwlock/rwlock.h"

#include "compat/thread.h"
#include "lib/rwlock/bias.h"
#include "lib/rwlock/reading.h"
#include "lib/rwlock/waiting.h"

#include <errno.h>

static ALWAYS_INLINE const struct rwlock_policy *policy_of(const struct rwlock *lock,
                                                           const struct rwlock_algorithm *algorithm)
{
    return algorithm->policy[lock->preference < RWLOCK_PREFERENCES ? lock->preference : 0];
}

static ALWAYS_INLINE void note_entry(struct rwlock *lock, const struct rwlock_policy *policy,
                                     enum rwlock_side side)
{
    if (side == WRITERS) {
        const uint32_t writes = atomic_load_explicit(&lock->writes, memory_order_relaxed);
        atomic_store_explicit(&lock->writes, writes + 1, memory_order_relaxed);
        atomic_store_explicit(&lock->writer, thread_id(), memory_order_relaxed);
        bias_forget(lock);
    } else if (policy->read_bias) {
        bias_consider(lock);
    } else if (policy->holds_back_readers) {
        reading_began(lock);
    }
}

static void release_counted_read(struct rwlock *lock)
{
    uint64_t state = rwlock_state(lock);
    for (;;) {
        if ((state & READS) != 0) {
            if (rwlock_release(lock, &state, state - ONE_READ, WRITERS))
                return;
        } else if ((state & BIASED) != 0) {
            /* The hold is in another thread's slot. */
            bias_revoke(lock);
            state = rwlock_state(lock);
        } else {
            return;
        }
    }
}

static ALWAYS_INLINE bool enter_by_bias(struct rwlock *lock)
{
    const enum bias_entry entry = bias_enter(lock);
    if (UNLIKELY(entry == BIAS_REFUSED_HOLDING))
        release_counted_read(lock);
    return entry == BIAS_ENTERED;
}

static ALWAYS_INLINE int enter_now(struct rwlock *lock, const struct rwlock_algorithm *algorithm,
                                   enum rwlock_side side, uint64_t respected)
{
    uint64_t state = rwlock_state(lock);
    if (side == READERS && (state & BIASED) != 0 && enter_by_bias(lock))
        return 0;

    const struct rwlock_policy *const policy = policy_of(lock, algorithm);
    const bool open = side == READERS
                          ? (state & (WRITE_HELD | HINTS)) == 0 && (state & READS) < READS_LIMIT
                          : (state & ~GENERATION) == 0;
    if (UNLIKELY(!open ||
                 !rwlock_change(lock, &state, state + (side == READERS ? ONE_READ : WRITE_HELD)))) {
        const int error = rwlock_enter_now(lock, policy, side, respected);
        if (error != 0)
            return error;
    }
    note_entry(lock, policy, side);
    return 0;
}

int rwlock_try(struct rwlock *lock, const struct rwlock_algorithm *algorithm, enum rwlock_side side)
{
    /* Revoking holds the lock for a moment, which a try that is bound to fail must not do. */
    const uint64_t state = rwlock_state(lock);
    if (side == WRITERS && (state & BIASED) != 0 &&
        ((state & READS) != 0 || bias_has_readers(lock)))
        return EBUSY;
    /* It ignores turns, since it could not wait to see whether their threads are still running. */
    return enter_now(lock, algorithm, side, 0);
}

int rwlock_attempt(struct rwlock *lock, const struct rwlock_algorithm *algorithm,
                   enum rwlock_side side)
{
    const int error = enter_now(lock, algorithm, side, TURN(READERS) | TURN(WRITERS));
    return error == EBUSY && rwlock_writer_id(lock) == thread_id() ? EDEADLK : error;
}

int rwlock_wait(struct rwlock *lock, const struct rwlock_algorithm *algorithm,
                enum rwlock_side side, const struct deadline *deadline)
{
    const struct rwlock_policy *const policy = policy_of(lock, algorithm);
    const int error = rwlock_enter_waiting(lock, policy, side, deadline);
    if (error == 0)
        note_entry(lock, policy, side);
    return error;
}

void rwlock_unlock(struct rwlock *lock, const struct rwlock_algorithm *algorithm)
{
    uint64_t state = rwlock_state(lock);
    if ((state & (BIASED | REVOKING)) != 0 && bias_leave(lock))
        return;

    const struct rwlock_policy *const policy = policy_of(lock, algorithm);
    /* The state tells the side, not the caller's id, which is new in a forked child. */
    if ((state & WRITE_HELD) != 0) {
        atomic_store_explicit(&lock->writer, 0, memory_order_relaxed);
        while (!rwlock_release(lock, &state, state & ~WRITE_HELD, policy->after_writer))
            continue;
        return;
    }
    if (policy->holds_back_readers)
        reading_ended(lock);
    release_counted_read(lock);
}
