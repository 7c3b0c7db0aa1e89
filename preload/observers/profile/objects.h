/* Decides which record an object's figures go to: its own, its origin's group, or the overflow. */
#ifndef PRELOAD_OBSERVERS_PROFILE_OBJECTS_H
#define PRELOAD_OBSERVERS_PROFILE_OBJECTS_H

#include "preload/observers/profile/tracked.h"
#include "preload/observers/shared/events.h"
#include "preload/observers/shared/watchers.h"

static inline enum profile_kind kind_of(const struct call *call)
{
    static const uint8_t kinds[] = {
        [OPERATION_MUTEX] = PROFILE_KIND_MUTEX,     [OPERATION_READ] = PROFILE_KIND_RWLOCK,
        [OPERATION_WRITE] = PROFILE_KIND_RWLOCK,    [OPERATION_SPIN] = PROFILE_KIND_SPIN,
        [OPERATION_BARRIER] = PROFILE_KIND_BARRIER, [OPERATION_COND] = PROFILE_KIND_COND,
        [OPERATION_SEM] = PROFILE_KIND_SEM,         [OPERATION_FUTEX] = PROFILE_KIND_FUTEX,
        [OPERATION_ONCE] = PROFILE_KIND_ONCE,       [OPERATION_JOIN] = PROFILE_KIND_JOIN,
        [OPERATION_YIELD] = PROFILE_KIND_YIELD,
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

/* No call of another thread ends the others' waits. */
static inline bool blames_releases(const struct call *call)
{
    return call->operation != OPERATION_BARRIER && call->operation != OPERATION_JOIN &&
           call->operation != OPERATION_YIELD;
}

/* The tally that an entry, which may be null, has for this call's kind of object, or none. */
static inline struct tally objects_known_tally(struct tracked_object *tracked,
                                               const struct call *call)
{
    if (!tracked)
        return (struct tally){0};
    /* Pairs with the exchange in objects_tally(). */
    const struct tally tally = atomic_load_explicit(&tracked->tally, memory_order_acquire);
    return tally.kind == kind_of(call) ? tally : (struct tally){0};
}

static inline void objects_forget_debt(struct tracked_object *tracked, const void *object)
{
    if (atomic_load_explicit(&tracked->owed, memory_order_relaxed) &&
        atomic_exchange(&tracked->owed, false))
        observe_unwatch(object);
}

/* Opens the overflow tallies while there is certainly room. */
void objects_start(void);

/* Never fails. `tracked` is null if the object found no entry. */
struct tally objects_tally(struct tracked_object *tracked, const struct call *call, enum need need);

/* Ends the life of the object that an entry stood for. */
void objects_close(struct tracked_object *tracked);

#endif
