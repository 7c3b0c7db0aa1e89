/* The mutex calls, for the entry points that are built on them. `site` is the program's call. */
#ifndef PRELOAD_ENTRY_MUTEX_H
#define PRELOAD_ENTRY_MUTEX_H

#include "lib/mutex/mutex.h"
#include "preload/entry/route.h"
#include "preload/entry/start.h"

#include <linux/futex.h>

static ALWAYS_INLINE bool take_if_open(struct mutex *mutex, uint32_t kind, bool blocking)
{
    if (LIKELY((kind | door_crowd(mutex)) == 0))
        return mutex_take_plain(mutex, blocking && thread_is_alone());
    return mutex_take_of_kind(mutex, kind, blocking && thread_is_alone());
}

/* A null `site` stands for CALL_SITE, which is then read only if it is needed. */
static ALWAYS_INLINE bool shim_mutex_take_inline(struct mutex *mutex, bool blocking,
                                                 const void *site)
{
    const enum route route = route_of(PRIMITIVE_MUTEX);
    const uint32_t kind = mutex_kind(mutex);
    if (LIKELY(route < ROUTE_AVOIDING))
        return take_if_open(mutex, kind, blocking);
    if (!route_is_listed(route))
        return route == ROUTE_AVOIDING &&
               !claimed_sites_may_hold(site != NULL ? site : CALL_SITE, mutex) &&
               take_if_open(mutex, kind, blocking);
    struct inline_hold hold;
    if (!observe_prepare_mutex_hold(&hold, mutex, kind) || !take_if_open(mutex, kind, blocking))
        return false;
    /* Only the outermost lock of a recursive mutex is a hold. */
    if (LIKELY(kind == 0) || !mutex_is_nested(mutex))
        observe_list_hold(&hold, mutex, site != NULL ? site : CALL_SITE);
    return true;
}

static ALWAYS_INLINE bool shim_mutex_try_inline(struct mutex *mutex)
{
    /* Looking first keeps a polling thread from stealing the holder's cache line. */
    if (UNLIKELY(!word_is_free(mutex)) &&
        !(mutex_kind(mutex) == PTHREAD_MUTEX_RECURSIVE &&
          route_of(PRIMITIVE_MUTEX) < ROUTE_GENERAL && mutex_owner(mutex) == thread_id()))
        return false;
    return shim_mutex_take_inline(mutex, false, NULL);
}

static ALWAYS_INLINE bool shim_mutex_release_inline(struct mutex *mutex)
{
    enum route route = route_of(PRIMITIVE_MUTEX);
    const uint32_t kind = mutex_kind(mutex);
    if (LIKELY(kind == 0)) {
        if (!observe_waive_release(route, mutex))
            return false;
        mutex_release_plain(mutex);
        return true;
    }
    if (UNLIKELY(route_is_listed(route))) {
        /* An unlock that fails, or an inner one, ends no hold. */
        if (kind > MUTEX_TYPE_MASK || mutex_owner(mutex) != thread_id())
            return false;
        if (mutex_is_nested(mutex))
            route = ROUTE_WATCHED;
    }
    return observe_waive_release(route, mutex) && mutex_release_of_kind(mutex, kind);
}

/* The general path, once the shim has started. It passes no call on to a wrapper. */
int shim_mutex_route(struct mutex *mutex, enum action action, const void *site,
                     const struct deadline *deadline);

void shim_mutex_initialised(struct mutex *mutex, const void *site);
int shim_mutex_destroy(struct mutex *mutex, const void *site);

static ALWAYS_INLINE bool mutex_is_ours(const struct mutex *mutex)
{
    return !mutex_needs_glibc(mutex) && (shim.mutex != NULL || shim.steering);
}

static inline struct call shim_mutex_call(struct mutex *mutex, const void *site)
{
    return (struct call){OPERATION_MUTEX, mutex, site,
                         shim_name(PRIMITIVE_MUTEX, mutex_is_ours(mutex))};
}

static inline pid_t robust_holder(const struct mutex *mutex)
{
    return (pid_t)(atomic_load_explicit(&mutex->word, memory_order_relaxed) & FUTEX_TID_MASK);
}

#endif
