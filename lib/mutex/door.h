/* The door: one word beside the lock word that tells a newcomer whether it may simply take the
 * lock. While its low half is zero, it may. The door only orders threads; it never excludes them.
 */
#ifndef LIB_MUTEX_DOOR_H
#define LIB_MUTEX_DOOR_H

#include "compat/cpu.h"
#include "compat/layout.h"

/* Threads in the gate. Linux allows 2^22 threads. */
#define DOOR_QUEUED_MASK ((UINT64_C(1) << 23) - 1)
/* A thread is clearing the gate's state; the others go round the gate meanwhile. */
#define DOOR_RESETTING (UINT64_C(1) << 23)
/* The gate's first waiter has run out of patience. */
#define DOOR_IMPATIENT (UINT64_C(1) << 24)
/* Under `adaptive`, a starving waiter asks to go next. It may be stopped or gone. */
#define DOOR_CLAIMED (UINT64_C(1) << 25)
/* The claimant may be asleep on the lock word, among the others. */
#define DOOR_CLAIMANT_IN_CROWD (UINT64_C(1) << 26)

/* Whose state the gate holds: an algorithm's id and a fork epoch. Zero in a gate never used. */
#define DOOR_ALGORITHM_SHIFT 32
#define DOOR_EPOCH_SHIFT 46
#define DOOR_ALGORITHM_MASK (UINT64_C(0x3f) << DOOR_ALGORITHM_SHIFT)
#define DOOR_EPOCH_MASK (~UINT64_C(0) << DOOR_EPOCH_SHIFT)

/* Eight bits for whoever picks this mutex's algorithm. Nothing in lib/ reads or changes them. */
#define DOOR_MARK_SHIFT 38
#define DOOR_MARK_MASK (UINT64_C(0xff) << DOOR_MARK_SHIFT)

static ALWAYS_INLINE uint64_t door_read(const struct mutex *mutex)
{
    return atomic_load_explicit(&mutex->door, memory_order_relaxed);
}

/* Zero when nobody is ahead of a newcomer. */
static ALWAYS_INLINE uint32_t door_crowd(const struct mutex *mutex)
{
    return (uint32_t)door_read(mutex);
}

static inline unsigned door_mark(const struct mutex *mutex)
{
    return (unsigned)((door_read(mutex) & DOOR_MARK_MASK) >> DOOR_MARK_SHIFT);
}

/* False if the mark is no longer `seen`, and now and then for no reason. */
static inline bool door_replace_mark(struct mutex *mutex, unsigned seen, unsigned mark)
{
    const uint64_t rest = door_read(mutex) & ~DOOR_MARK_MASK;
    uint64_t expected = rest | (uint64_t)seen << DOOR_MARK_SHIFT;
    return atomic_compare_exchange_weak_explicit(&mutex->door, &expected,
                                                 rest | (uint64_t)mark << DOOR_MARK_SHIFT,
                                                 memory_order_relaxed, memory_order_relaxed);
}

#endif
