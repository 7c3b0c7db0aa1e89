/* The mutex calls, for the entry points that are built on them. `site` is the program's call. */
#ifndef PRELOAD_ENTRY_MUTEX_H
#define PRELOAD_ENTRY_MUTEX_H

#include "compat/clock.h"
#include "lib/mutex/mutex.h"
#include "preload/observers/observers.h"

struct call shim_mutex_call(struct mutex *mutex, const void *site);

void shim_mutex_initialised(struct mutex *mutex, const void *site);
int shim_mutex_destroy(struct mutex *mutex, const void *site);
int shim_mutex_lock_slowly(struct mutex *mutex, const struct deadline *deadline, const void *site);
int shim_mutex_try_slowly(struct mutex *mutex, const void *site);
int shim_mutex_unlock_slowly(struct mutex *mutex, const void *site);

/* One branch covers the kind, the queue, start-up and all that may be switched on. */
static ALWAYS_INLINE bool shim_mutex_take_inline(struct mutex *mutex, bool alone)
{
    const uint32_t detour = atomic_load_explicit(&shim.lock_detour, memory_order_acquire);
    const uint32_t kind = mutex_kind(mutex);
    if (LIKELY((detour | kind | door_crowd(mutex)) == 0))
        return mutex_take_plain(mutex, alone);
    return detour == 0 && mutex_take_of_kind(mutex, kind, alone);
}

static ALWAYS_INLINE bool shim_mutex_release_inline(struct mutex *mutex)
{
    const uint32_t detour = atomic_load_explicit(&shim.unlock_detour, memory_order_acquire);
    const uint32_t kind = mutex_kind(mutex);
    if (UNLIKELY((detour | kind) != 0))
        return detour == 0 && mutex_release_of_kind(mutex, kind);
    mutex_release_plain(mutex);
    return true;
}

/* Macros, so that only the slow path evaluates `site`. */
#define SHIM_MUTEX_LOCK(mutex, site)                          \
    (LIKELY(shim_mutex_take_inline(mutex, thread_is_alone())) \
         ? 0                                                  \
         : shim_mutex_lock_slowly(mutex, NULL, site))
#define SHIM_MUTEX_UNLOCK(mutex, site) \
    (LIKELY(shim_mutex_release_inline(mutex)) ? 0 : shim_mutex_unlock_slowly(mutex, site))

#endif
