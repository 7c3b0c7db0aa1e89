/* Whether the caller's hold is the only one, so that its end frees the lock. These read the object,
 * so they are for the time between the acquisition and the releasing store. */
#ifndef PRELOAD_OBSERVERS_SHARED_LAST_HOLD_H
#define PRELOAD_OBSERVERS_SHARED_LAST_HOLD_H

#include "compat/layout.h"
#include "lib/rwlock/rwlock.h"
#include "preload/observers/shared/events.h"

static inline bool is_inner_recursion(const struct call *call)
{
    return call->operation == OPERATION_MUTEX && mutex_is_nested(call->object);
}

/* Two readers that leave at the same instant may each see the other. */
static ALWAYS_INLINE bool has_other_readers(const struct rwlock *lock)
{
    if (shim.rwlock != NULL && lock->shared == 0)
        return rwlock_state(lock) / ONE_READ > 1;
    /* glibc counts the readers that wait for a writer too. */
    return glibc_read_holds((const pthread_rwlock_t *)lock) > 1 && rwlock_writer_id(lock) == 0;
}

static inline bool leaves_other_readers(const struct call *call)
{
    return call->operation == OPERATION_READ && has_other_readers(call->object);
}

#endif
