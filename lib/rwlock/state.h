/* An rwlock's state word. Writers sleep on its low half, which readers coming and going leave
 * alone, and readers on its high half, so that each side can be woken without the other.
 *
 * Only WRITE_HELD, the read holds and the bias bits give exclusion. The waiting counts and the
 * turns give order, and are hints: a counted thread may be stopped, or lost in a fork, so whoever
 * is kept out by a hint alone sets a timer and then dismisses it. */
#ifndef LIB_RWLOCK_STATE_H
#define LIB_RWLOCK_STATE_H

#include "lib/rwlock/algorithm.h"

#define WRITE_HELD (UINT64_C(1) << 0)
/* Readers may hold the lock through the slots of bias.h, and new ones may do so. */
#define BIASED (UINT64_C(1) << 1)
/* A thread is moving the slots' holds into this word. */
#define REVOKING (UINT64_C(1) << 2)

/* Somebody of that side may be parked. As on a mutex, a woken writer sets it again for the rest. */
#define ASLEEP(side) (UINT64_C(1) << (3 + (side)))
/* That side's waiters go before the other side. Set only while some are counted. */
#define TURN(side) (UINT64_C(1) << (5 + (side)))

/* The waiters that have a right to a turn. The others, and any that find the count full, are only
 * woken. */
#define WAITING_MAX UINT64_C(0x1ff)
#define ONE_WAITING(side) (UINT64_C(1) << (7 + 9 * (side)))
#define WAITING(side) (WAITING_MAX * ONE_WAITING(side))

#define HINTS_OF(side) (ASLEEP(side) | TURN(side) | WAITING(side))

/* A writer asks new readers to pause until it is done (courtesy.h). It may be stopped or gone. */
#define COURTESY (UINT64_C(1) << 25)

/* Set by a writer that sleeps while there are read holds, and cleared when they end. The holds are
 * not in the low half, so without it the kernel could not tell that lock from a free one. */
#define BEHIND_READERS (UINT64_C(1) << 27)
/* The same for the high half: why a reader sleeps. Cleared before the readers are woken. */
#define BEHIND_WRITER (UINT64_C(1) << 33)
#define BEHIND_HINT (UINT64_C(1) << 34)
#define READERS_REASONS (BEHIND_WRITER | BEHIND_HINT)

#define HINTS (HINTS_OF(READERS) | HINTS_OF(WRITERS) | COURTESY | BEHIND_READERS | READERS_REASONS)

/* Changes when the hints are dismissed, which tells the living waiters to count themselves anew. It
 * shows in both halves, so that a waiter cannot fall asleep on a state that only looks the same. */
#define ONE_GENERATION (UINT64_C(1) << 28)
#define GENERATION_COUNT (15 * ONE_GENERATION)
#define GENERATION_IS_ODD (UINT64_C(1) << 32)
#define GENERATION (GENERATION_COUNT | GENERATION_IS_ODD)

#define ONE_READ (UINT64_C(1) << 35)
#define READS (~(ONE_READ - 1))
/* glibc's limit. The field has room above it for what revoking adds. */
#define READS_LIMIT (((UINT64_C(1) << 28) - 1) * ONE_READ)

static inline uint64_t rwlock_state(const struct rwlock *lock)
{
    return atomic_load_explicit(&lock->state, memory_order_relaxed);
}

static inline const void *rwlock_futex(const struct rwlock *lock, enum rwlock_side side)
{
    return (const char *)&lock->state + (side == READERS ? sizeof(uint32_t) : 0);
}

static inline uint32_t rwlock_futex_value(uint64_t state, enum rwlock_side side)
{
    return (uint32_t)(side == READERS ? state >> 32 : state);
}

/* Acquires from, and releases to, every other change of the state. */
static inline bool rwlock_change(struct rwlock *lock, uint64_t *expected, uint64_t desired)
{
    return atomic_compare_exchange_weak_explicit(&lock->state, expected, desired,
                                                 memory_order_acq_rel, memory_order_relaxed);
}

#endif
