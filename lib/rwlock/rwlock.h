/* An rwlock under any algorithm, with glibc's results. */
#ifndef LIB_RWLOCK_RWLOCK_H
#define LIB_RWLOCK_RWLOCK_H

#include "compat/clock.h"
#include "lib/rwlock/algorithm.h"

/* pthread_rwlock_tryrdlock and trywrlock. */
int rwlock_try(struct rwlock *lock, const struct rwlock_algorithm *algorithm,
               enum rwlock_side side);

/* The part of locking that never waits. After EBUSY, go on with rwlock_wait(). */
int rwlock_attempt(struct rwlock *lock, const struct rwlock_algorithm *algorithm,
                   enum rwlock_side side);
int rwlock_wait(struct rwlock *lock, const struct rwlock_algorithm *algorithm,
                enum rwlock_side side, const struct deadline *deadline);

void rwlock_unlock(struct rwlock *lock, const struct rwlock_algorithm *algorithm);

/* 0 unless it is held for writing. */
static inline pid_t rwlock_writer_id(const struct rwlock *lock)
{
    return atomic_load_explicit(&lock->writer, memory_order_relaxed);
}

#endif
