/* A mutex of any kind under any algorithm. Results, and the bookkeeping that debuggers and
 * pthread_mutex_destroy read, are glibc's. */
#ifndef LIB_MUTEX_MUTEX_H
#define LIB_MUTEX_MUTEX_H

#include "compat/thread.h"
#include "lib/mutex/algorithm.h"
#include "lib/mutex/door.h"
#include "lib/mutex/word.h"

static ALWAYS_INLINE pid_t mutex_owner(const struct mutex *mutex)
{
    return atomic_load_explicit(&mutex->owner, memory_order_relaxed);
}

static ALWAYS_INLINE void mutex_note_owner(struct mutex *mutex)
{
    atomic_store_explicit(&mutex->owner, thread_id(), memory_order_relaxed);
    mutex->users++;
}

/* The uncontended path, for a mutex whose door is open. A thread that is `alone` needs no atomic
 * operation: creating the second thread orders all that it did. As on glibc, a trylock never counts
 * as alone, since processes may poll a mutex in shared memory. */
static ALWAYS_INLINE bool mutex_take_plain(struct mutex *mutex, bool alone)
{
    if (alone && word_is_free(mutex)) {
        atomic_store_explicit(&mutex->word, WORD_HELD, memory_order_relaxed);
        atomic_signal_fence(memory_order_acquire);
    } else if (UNLIKELY(!word_take(mutex, WORD_HELD))) {
        return false;
    }
    mutex_note_owner(mutex);
    return true;
}

static ALWAYS_INLINE void mutex_release_plain(struct mutex *mutex)
{
    atomic_store_explicit(&mutex->owner, 0, memory_order_relaxed);
    mutex->users--;
    if (thread_is_alone())
        atomic_store_explicit(&mutex->word, WORD_FREE, memory_order_release);
    else
        word_release(mutex);
}

/* The same two for the kinds that are not plain. After false, go on with the general functions. */
static ALWAYS_INLINE bool mutex_take_of_kind(struct mutex *mutex, uint32_t kind, bool alone)
{
    if (kind == PTHREAD_MUTEX_RECURSIVE && mutex_owner(mutex) == thread_id()) {
        if (mutex->depth == UINT32_MAX)
            return false;
        mutex->depth++;
        return true;
    }
    if (kind > MUTEX_TYPE_MASK || door_crowd(mutex) != 0 || !mutex_take_plain(mutex, alone))
        return false;
    if (kind == PTHREAD_MUTEX_RECURSIVE)
        mutex->depth = 1;
    return true;
}

static ALWAYS_INLINE bool mutex_release_of_kind(struct mutex *mutex, uint32_t kind)
{
    if (kind > MUTEX_TYPE_MASK || mutex_owner(mutex) != thread_id())
        return false;
    if (kind != PTHREAD_MUTEX_RECURSIVE || --mutex->depth == 0)
        mutex_release_plain(mutex);
    return true;
}

/* pthread_mutex_trylock. */
int mutex_try(struct mutex *mutex);

/* The part of locking that never waits. After EBUSY, go on with mutex_wait(). */
int mutex_attempt(struct mutex *mutex);
int mutex_wait(struct mutex *mutex, const struct mutex_algorithm *algorithm,
               const struct deadline *deadline);

int mutex_unlock(struct mutex *mutex);

#endif
