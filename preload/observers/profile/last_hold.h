/* Whether an unlock frees its lock. These read the object, so only before the releasing store. */
#ifndef PRELOAD_OBSERVERS_PROFILE_LAST_HOLD_H
#define PRELOAD_OBSERVERS_PROFILE_LAST_HOLD_H

#include "compat/layout.h"
#include "lib/rwlock/state.h"
#include "preload/observers/shared/events.h"

static inline bool is_inner_unlock(const struct call *call)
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
