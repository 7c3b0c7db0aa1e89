/* pthread_mutex_*. glibc initialises and destroys every mutex, since the layout is its own. */
#include "preload/entry/mutex.h"

#include "compat/real.h"
#include "compat/versions.h"
#include "preload/entry/wrapped.h"

#include <errno.h>

static NEVER_INLINE int init_in_general(struct mutex *mutex, const pthread_mutexattr_t *attributes,
                                        const void *site)
{
    shim_ensure_started();
    const int result = real.pthread_mutex_init(mutex_as_glibc(mutex), attributes);
    if (result == 0)
        shim_mutex_initialised(mutex, site);
    return result;
}

static int mutex_init_entry(struct mutex *mutex, const pthread_mutexattr_t *attributes)
{
    return shim_is_bare(PRIMITIVE_MUTEX)
               ? real.pthread_mutex_init(mutex_as_glibc(mutex), attributes)
               : init_in_general(mutex, attributes, CALL_SITE);
}

static int mutex_destroy_entry(struct mutex *mutex)
{
    return shim_is_bare(PRIMITIVE_MUTEX) ? real.pthread_mutex_destroy(mutex_as_glibc(mutex))
                                         : shim_mutex_destroy(mutex, CALL_SITE);
}

/* Out of line, since the call that starts the shim would cost the callers a stack frame. */
static NEVER_INLINE int lock_if_wrapped(struct mutex *mutex, const void *site)
{
    return is_wrapped(PRIMITIVE_MUTEX) ? PASS_ON_FROM(site, pthread_mutex_lock, mutex)
                                       : shim_mutex_lock_slowly(mutex, NULL, site);
}

static NEVER_INLINE int try_if_wrapped(struct mutex *mutex, const void *site)
{
    return is_wrapped(PRIMITIVE_MUTEX) ? PASS_ON_FROM(site, pthread_mutex_trylock, mutex)
                                       : shim_mutex_try_slowly(mutex, site);
}

static NEVER_INLINE int unlock_if_wrapped(struct mutex *mutex, const void *site)
{
    return is_wrapped(PRIMITIVE_MUTEX) ? PASS_ON_FROM(site, pthread_mutex_unlock, mutex)
                                       : shim_mutex_unlock_slowly(mutex, site);
}

static int mutex_lock_entry(struct mutex *mutex)
{
    if (LIKELY(shim_mutex_take_inline(mutex, thread_is_alone())))
        return 0;
    return shim_may_be_wrapped(PRIMITIVE_MUTEX) ? lock_if_wrapped(mutex, CALL_SITE)
                                                : shim_mutex_lock_slowly(mutex, NULL, CALL_SITE);
}

static int mutex_trylock_entry(struct mutex *mutex)
{
    /* Looking first keeps a polling thread from stealing the holder's cache line. */
    if (word_is_free(mutex) && shim_mutex_take_inline(mutex, false))
        return 0;
    return shim_may_be_wrapped(PRIMITIVE_MUTEX) ? try_if_wrapped(mutex, CALL_SITE)
                                                : shim_mutex_try_slowly(mutex, CALL_SITE);
}

static int lock_until(struct mutex *mutex, clockid_t clock, const struct timespec *at,
                      const void *site)
{
    if (!clock_is_waitable(clock))
        return EINVAL;
    if (shim_mutex_take_inline(mutex, false))
        return 0;
    return shim_mutex_lock_slowly(mutex, DEADLINE_OR_NEVER(clock, at), site);
}

static int mutex_timedlock_entry(struct mutex *mutex, const struct timespec *at)
{
    if (is_wrapped(PRIMITIVE_MUTEX))
        return PASS_ON_TIMED(pthread_mutex_timedlock, mutex, CLOCK_REALTIME, at);
    return lock_until(mutex, CLOCK_REALTIME, at, CALL_SITE);
}

static int mutex_clocklock_entry(struct mutex *mutex, clockid_t clock, const struct timespec *at)
{
    if (is_wrapped(PRIMITIVE_MUTEX))
        return PASS_ON_TIMED(pthread_mutex_clocklock, mutex, clock, at);
    return lock_until(mutex, clock, at, CALL_SITE);
}

static int mutex_unlock_entry(struct mutex *mutex)
{
    if (LIKELY(shim_mutex_release_inline(mutex)))
        return 0;
    return shim_may_be_wrapped(PRIMITIVE_MUTEX) ? unlock_if_wrapped(mutex, CALL_SITE)
                                                : shim_mutex_unlock_slowly(mutex, CALL_SITE);
}

EXPORT(mutex_init_entry, pthread_mutex_init, VERSION_FIRST);
EXPORT(mutex_destroy_entry, pthread_mutex_destroy, VERSION_FIRST);
EXPORT(mutex_lock_entry, pthread_mutex_lock, VERSION_FIRST);
EXPORT(mutex_unlock_entry, pthread_mutex_unlock, VERSION_FIRST);
EXPORT_MOVED(mutex_trylock_entry, pthread_mutex_trylock, VERSION_FIRST);
EXPORT_MOVED(mutex_timedlock_entry, pthread_mutex_timedlock, VERSION_FIRST);
EXPORT_MOVED(mutex_clocklock_entry, pthread_mutex_clocklock, VERSION_CLOCKS);
EXPORT_UNDERSCORED(mutex_init_entry, pthread_mutex_init,
                   (struct mutex * mutex, const pthread_mutexattr_t *attributes), mutex,
                   attributes);
EXPORT_UNDERSCORED(mutex_destroy_entry, pthread_mutex_destroy, (struct mutex * mutex), mutex);
EXPORT_UNDERSCORED(mutex_lock_entry, pthread_mutex_lock, (struct mutex * mutex), mutex);
EXPORT_UNDERSCORED(mutex_trylock_entry, pthread_mutex_trylock, (struct mutex * mutex), mutex);
EXPORT_UNDERSCORED(mutex_unlock_entry, pthread_mutex_unlock, (struct mutex * mutex), mutex);
