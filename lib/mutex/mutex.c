#include "lib/mutex/mutex.h"

#include "lib/mutex/gate.h"

#include <errno.h>

static ALWAYS_INLINE bool is_mine(const struct mutex *mutex)
{
    return mutex_owner(mutex) == thread_id();
}

static ALWAYS_INLINE int take(struct mutex *mutex, uint64_t yields_to, bool alone)
{
    const bool recursive = mutex_kind(mutex) == PTHREAD_MUTEX_RECURSIVE;
    if (recursive && is_mine(mutex)) {
        if (mutex->depth == UINT32_MAX)
            return EAGAIN;
        mutex->depth++;
        return 0;
    }
    if (UNLIKELY(door_crowd(mutex) != 0) &&
        ((door_read(mutex) & yields_to) != 0 || gate_bars_newcomers(mutex)))
        return EBUSY;
    if (!word_is_free(mutex) || !mutex_take_plain(mutex, alone))
        return EBUSY;
    if (recursive)
        mutex->depth = 1;
    return 0;
}

int mutex_try(struct mutex *mutex)
{
    /* It ignores a claim, since it could not wait to see whether the claimant is still running. */
    return take(mutex, 0, false);
}

int mutex_attempt(struct mutex *mutex)
{
    if (mutex_kind(mutex) == PTHREAD_MUTEX_ERRORCHECK && is_mine(mutex))
        return EDEADLK;
    return take(mutex, DOOR_CLAIMED, thread_is_alone());
}

int mutex_wait(struct mutex *mutex, const struct mutex_algorithm *algorithm,
               const struct deadline *deadline)
{
    const int error = algorithm->pass != NULL ? gate_contend(mutex, algorithm, deadline)
                                              : algorithm->contend(mutex, deadline);
    if (error != 0)
        return error;
    if (mutex_kind(mutex) == PTHREAD_MUTEX_RECURSIVE)
        mutex->depth = 1;
    mutex_note_owner(mutex);
    return 0;
}

int mutex_unlock(struct mutex *mutex)
{
    const uint32_t kind = mutex_kind(mutex);
    if (kind == PTHREAD_MUTEX_RECURSIVE) {
        if (!is_mine(mutex))
            return EPERM;
        if (--mutex->depth != 0)
            return 0;
    } else if (kind == PTHREAD_MUTEX_ERRORCHECK && (!is_mine(mutex) || word_is_free(mutex))) {
        return EPERM;
    }
    mutex_release_plain(mutex);
    return 0;
}
