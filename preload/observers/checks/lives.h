/* Tells apart the locks that use one address in turn.
 *
 * A std::mutex is neither initialised nor destroyed by a call, and an idle lock may be moved or
 * copied. So a lock is stamped, in bytes that neither glibc nor our algorithms use, with a serial
 * number plus a hash of the lock's address. Zeros, and a stamp that was made elsewhere, leave
 * no serial number when that hash is taken off: such a lock is new. */
#ifndef PRELOAD_OBSERVERS_CHECKS_LIVES_H
#define PRELOAD_OBSERVERS_CHECKS_LIVES_H

#include "compat/layout.h"
#include "preload/observers/checks/checked_threads.h"

enum {
    /* Those of a stamped life, which is never 0. */
    LIFE_BITS = 0x1ffe,
    /* A lock that other processes may read, or whose spare bytes count glibc's elisions. */
    LIFE_UNSTAMPED = 1,
};

extern INTERNAL bool lives_use_gates;

void lives_start(const struct settings *settings);

/* Only an adaptive mutex has a use for `glibc_spins`, and only inside glibc. */
static ALWAYS_INLINE uint32_t *life_stamp_of(struct mutex *mutex, uint32_t kind)
{
    return kind == PTHREAD_MUTEX_ADAPTIVE_NP && lives_use_gates ? (uint32_t *)&mutex->gate
                                                                : &mutex->glibc_spins;
}

/* Odd, so that zeros never pass for a stamp. Locks are 8 bytes apart or more, and 8 times the
 * factor is the golden ratio, which keeps the hashes of nearby ones far apart. */
static ALWAYS_INLINE uint32_t life_seal(const void *lock)
{
    return (uint32_t)(uintptr_t)lock * UINT32_C(0x13c6ef37) + 1;
}

/* A life only if life_is_stamped() says so. */
static ALWAYS_INLINE uint32_t life_read(const void *lock, const uint32_t *stamp)
{
    return __atomic_load_n(stamp, __ATOMIC_RELAXED) + life_seal(lock);
}

/* The same for an rwlock's `life`. */
static ALWAYS_INLINE uint32_t life_stamped_in(const uint32_t *stamp)
{
    return life_read((const char *)stamp - offsetof(struct rwlock, life), stamp);
}

static ALWAYS_INLINE bool life_is_stamped(uint32_t life)
{
    return (life & ~(uint32_t)LIFE_BITS) == 0;
}

/* Stamps a lock that is new. The caller holds it or waits for it. */
uint32_t life_of(const struct call *call);

/* These two may be asked of a lock that has been freed or unmapped. The second is false only if the
 * lock is gone. */
bool life_word_is(const void *word, uint32_t value);
bool life_may_last(const void *lock, enum operation operation, uint32_t life);

void life_ends(const void *lock);

/* A lock that one thread took and another released serves as a semaphore: whoever took it need not
 * be the one to give it up. The record may forget a lock, but never names a wrong one. */
void life_note_handed_over(const void *lock);
bool life_was_handed_over(const void *lock);

#endif
