/* Whether the caller's hold is the only one, so that its end frees the lock. These read the object,
 * so they are for the time between the acquisition and the releasing store. */
#ifndef PRELOAD_OBSERVERS_SHARED_LAST_HOLD_H
#define PRELOAD_OBSERVERS_SHARED_LAST_HOLD_H

#include "compat/layout.h"
#include "lib/rwlock/state.h"
#include "preload/observers/shared/events.h"

static inline bool is_inner_recursion(const struct call *call)
{
    return call->operation == OPERATION_MUTEX && mutex_is_nested(call->object);
}

/* Two readers that leave at the same instant may each see the other. */
static inline bool leaves_other_readers(const struct call *call)
{
    if (call->operation != OPERATION_READ)
        return false;
    const struct rwlock *const ours = call->object;
    if (shim.rwlock != NULL && ours->shared == 0)
        return rwlock_state(ours) / ONE_READ > 1;
    return glibc_read_holds(call->object) > 1;
}

#endif
