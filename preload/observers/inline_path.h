/* The observers' part in a call that stays inline. Such a call makes no event. On a listed route it
 * keeps the checks' list of the thread's holds instead. */
#ifndef PRELOAD_OBSERVERS_INLINE_PATH_H
#define PRELOAD_OBSERVERS_INLINE_PATH_H

#include "preload/observers/checks/holds.h"
#include "preload/observers/shared/last_hold.h"
#include "preload/observers/shared/lull.h"
#include "preload/observers/shared/watchers.h"

struct inline_hold {
    struct checked_thread *thread;
    struct hold_details details;
};

/* These two come before the lock is taken, and say whether its hold could be listed. */

static ALWAYS_INLINE bool observe_prepare_mutex_hold(struct inline_hold *hold, struct mutex *mutex,
                                                     uint32_t kind)
{
    *hold = (struct inline_hold){.thread = checked_quickly};
    if (UNLIKELY(hold->thread == NULL) || !holds_have_quick_room(hold->thread))
        return false;
    if (LIKELY(!hold->thread->stamps_mutexes))
        return true;
    hold->details.life = life_read(mutex, life_stamp_of(mutex, kind));
    return life_is_stamped(hold->details.life);
}

static ALWAYS_INLINE bool observe_prepare_rwlock_hold(struct inline_hold *hold, struct rwlock *lock,
                                                      enum operation operation)
{
    *hold = (struct inline_hold){
        checked_quickly, {.life = life_stamped_in(&lock->life), .operation = (uint8_t)operation}};
    return hold->thread != NULL && holds_can_add_quickly(hold->thread, hold->details.life);
}

static ALWAYS_INLINE void observe_list_hold(const struct inline_hold *hold, const void *lock,
                                            const void *site)
{
    holds_add_quickly(hold->thread, lock, site, hold->details);
}

/* A release that the checks send down the general path is counted there, so it is not skipped. */
static ALWAYS_INLINE bool is_in_lull(enum route route, const void *object, bool is_rwlock)
{
    return lull_is_for(object) &&
           (!is_rwlock || own_lull.took_blame || has_other_readers(object)) && lull_lasts() &&
           (route < ROUTE_LISTED || holds_can_remove_quickly(object)) && lull_skips_one();
}

static ALWAYS_INLINE bool waive_release(enum route route, const void *object, bool is_rwlock)
{
    if (LIKELY(route < ROUTE_WATCHED))
        return true;
    if (route == ROUTE_LISTED)
        return holds_remove_quickly(object);
    if (UNLIKELY(route >= ROUTE_GENERAL))
        return false;
    if (UNLIKELY(observe_watched(object)) && !is_in_lull(route, object, is_rwlock))
        return false;
    return route < ROUTE_LISTED || holds_remove_quickly(object);
}

/* Whether the object may be released inline. After true it must be: its hold is off the list. */
static ALWAYS_INLINE bool observe_waive_release(enum route route, const void *object)
{
    return waive_release(route, object, false);
}

static ALWAYS_INLINE bool observe_waive_rwlock_release(enum route route, const struct rwlock *lock)
{
    return waive_release(route, lock, true);
}

#endif
