/* Decides which record an object's figures go to: its own, its origin's group, or the overflow. */
#ifndef PRELOAD_OBSERVERS_PROFILE_OBJECTS_H
#define PRELOAD_OBSERVERS_PROFILE_OBJECTS_H

#include "preload/observers/profile/live.h"
#include "preload/observers/shared/events.h"
#include "preload/observers/shared/watchers.h"

static inline enum profile_kind kind_of(const struct call *call)
{
    static const uint8_t kinds[] = {
        [OPERATION_MUTEX] = PROFILE_KIND_MUTEX,     [OPERATION_READ] = PROFILE_KIND_RWLOCK,
        [OPERATION_WRITE] = PROFILE_KIND_RWLOCK,    [OPERATION_SPIN] = PROFILE_KIND_SPIN,
        [OPERATION_BARRIER] = PROFILE_KIND_BARRIER, [OPERATION_COND] = PROFILE_KIND_COND,
        [OPERATION_SEM] = PROFILE_KIND_SEM,
    };
    return kinds[call->operation];
}

static inline enum profile_side side_of(const struct call *call)
{
    return call->operation == OPERATION_READ ? PROFILE_SHARED : PROFILE_EXCLUSIVE;
}

static inline bool is_lock(const struct call *call)
{
    return call->operation <= OPERATION_SPIN;
}

/* A condvar is usually signalled under its mutex, where unwinding would lengthen the section. */
static inline bool blames_releases(const struct call *call)
{
    return is_lock(call) || call->operation == OPERATION_SEM;
}

/* The account that an entry, which may be null, has for this call's kind of object, or none. */
static inline struct account objects_known_account(struct live_object *live,
                                                   const struct call *call)
{
    if (!live)
        return (struct account){0};
    /* Pairs with the exchange in objects_account(). */
    const struct account account = atomic_load_explicit(&live->account, memory_order_acquire);
    return account.kind == kind_of(call) ? account : (struct account){0};
}

static inline void objects_forget_debt(struct live_object *live, const void *object)
{
    if (atomic_load_explicit(&live->owed, memory_order_relaxed) &&
        atomic_exchange(&live->owed, false))
        observe_unwatch(object);
}

/* Opens the overflow accounts while there is certainly room. */
void objects_start(void);

/* Never fails. `live` is null if the object found no entry. */
struct account objects_account(struct live_object *live, const struct call *call, enum need need);

/* Ends the life of the object that an entry stood for. */
void objects_close(struct live_object *live);

#endif
