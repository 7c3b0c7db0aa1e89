/* Tells apart the locks that use one address in turn.
 *
 * A std::mutex is neither initialised nor destroyed by a call, but like every new lock it starts as
 * zeros. So a lock is stamped with a number, in bytes that its kind leaves unused, and a lock
 * without one is new. Locks that the kernel or other processes read are not stamped; those always
 * have an init call. */
#ifndef PRELOAD_CHECKS_LIVES_H
#define PRELOAD_CHECKS_LIVES_H

#include "compat/layout.h"
#include "preload/checks/threads.h"

void lives_start(void);

/* For a mutex that does not need glibc. */
static ALWAYS_INLINE uint32_t *life_stamp_of(struct mutex *mutex)
{
    return mutex_kind(mutex) == PTHREAD_MUTEX_RECURSIVE ? &mutex->glibc_spins : &mutex->depth;
}

/* 0 if the lock is not stamped yet. */
static ALWAYS_INLINE uint32_t life_stamped_in(const uint32_t *stamp)
{
    return __atomic_load_n(stamp, __ATOMIC_RELAXED);
}

/* Odd if it is a stamp, and never 0. The caller holds the lock or waits for it. */
uint32_t life_of(const struct call *call);

/* These two may be asked of a lock that has been freed or unmapped. The second is false only if the
 * lock's stamp has gone. */
bool life_word_is(const void *word, uint32_t value);
bool life_may_last(const void *lock, enum operation operation, uint32_t life);

void life_begins(const struct call *call);
void life_ends(const void *lock);

/* A lock that one thread took and another released serves as a semaphore: whoever took it need not
 * be the one to give it up. The record may forget a lock, but never names a wrong one. */
void life_note_handed_over(const void *lock);
bool life_was_handed_over(const void *lock);

#endif
