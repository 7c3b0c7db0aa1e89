/* C11's mtx_* and cnd_*. They are the pthread objects under other names, but glibc's versions call
 * its internals directly and would slip past the shim. */
#include "compat/real.h"
#include "preload/entry/cond.h"
#include "preload/entry/mutex.h"
#include "preload/entry/wrapped.h"

static int c11_result(int error)
{
    switch (error) {
    case 0:
        return thrd_success;
    case ENOMEM:
        return thrd_nomem;
    case ETIMEDOUT:
        return thrd_timedout;
    case EBUSY:
        return thrd_busy;
    default:
        return thrd_error;
    }
}

static int mtx_init_entry(struct mutex *mutex, int type)
{
    shim_ensure_started();
    const int result = real.mtx_init((mtx_t *)mutex, type);
    if (result == thrd_success)
        shim_mutex_initialised(mutex, CALL_SITE);
    return result;
}

static void mtx_destroy_entry(struct mutex *mutex)
{
    if (is_wrapped(PRIMITIVE_MUTEX))
        wrapped_pass_on(mutex, UNTIMED_CALL(mtx_destroy), NULL);
    else
        shim_mutex_destroy(mutex, CALL_SITE);
}

static NEVER_INLINE int in_general(struct mutex *mutex, enum call_name name, const void *site,
                                   clockid_t clock, const struct timespec *at)
{
    if (is_wrapped(PRIMITIVE_MUTEX))
        return wrapped_pass_on(mutex, name, site, clock, at, NULL);
    return c11_result(
        shim_mutex_route(mutex, call_meanings[name].action, site, DEADLINE_OR_NEVER(clock, at)));
}

static int mtx_lock_entry(struct mutex *mutex)
{
    if (LIKELY(shim_mutex_take_inline(mutex, true, NULL)))
        return thrd_success;
    return in_general(mutex, UNTIMED_CALL(mtx_lock));
}

static int mtx_trylock_entry(struct mutex *mutex)
{
    if (LIKELY(shim_mutex_try_inline(mutex)))
        return thrd_success;
    return in_general(mutex, UNTIMED_CALL(mtx_trylock));
}

static int mtx_timedlock_entry(struct mutex *mutex, const struct timespec *at)
{
    if (LIKELY(shim_mutex_take_inline(mutex, false, NULL)))
        return thrd_success;
    return in_general(mutex, TIMED_CALL(mtx_timedlock, CLOCK_REALTIME, at));
}

static int mtx_unlock_entry(struct mutex *mutex)
{
    if (LIKELY(shim_mutex_release_inline(mutex)))
        return thrd_success;
    return in_general(mutex, UNTIMED_CALL(mtx_unlock));
}

static int cnd_init_entry(struct cond *cond)
{
    if (is_wrapped(PRIMITIVE_COND))
        return wrapped_pass_on(cond, UNTIMED_CALL(cnd_init), NULL);
    return c11_result(shim_cond_init(cond, COND_ABI_CURRENT, NULL, CALL_SITE));
}

static void cnd_destroy_entry(struct cond *cond)
{
    if (is_wrapped(PRIMITIVE_COND))
        wrapped_pass_on(cond, UNTIMED_CALL(cnd_destroy), NULL);
    else
        shim_cond_destroy(cond, COND_ABI_CURRENT, CALL_SITE);
}

static int cnd_wait_entry(struct cond *cond, struct mutex *mutex)
{
    if (is_wrapped(PRIMITIVE_COND))
        return wrapped_pass_on(cond, UNTIMED_CALL(cnd_wait), mutex);
    return c11_result(shim_cond_wait(cond, COND_ABI_CURRENT, mutex, NULL, CALL_SITE));
}

static int cnd_timedwait_entry(struct cond *cond, struct mutex *mutex, const struct timespec *at)
{
    if (is_wrapped(PRIMITIVE_COND))
        return wrapped_pass_on(cond, TIMED_CALL(cnd_timedwait, CLOCK_REALTIME, at), mutex);
    const struct deadline deadline = {CLOCK_OF_COND, *at};
    return c11_result(shim_cond_wait(cond, COND_ABI_CURRENT, mutex, &deadline, CALL_SITE));
}

static int cnd_signal_entry(struct cond *cond)
{
    if (is_wrapped(PRIMITIVE_COND))
        return wrapped_pass_on(cond, UNTIMED_CALL(cnd_signal), NULL);
    return c11_result(shim_cond_wake(cond, COND_ABI_CURRENT, ACTION_RELEASE, CALL_SITE));
}

static int cnd_broadcast_entry(struct cond *cond)
{
    if (is_wrapped(PRIMITIVE_COND))
        return wrapped_pass_on(cond, UNTIMED_CALL(cnd_broadcast), NULL);
    return c11_result(shim_cond_wake(cond, COND_ABI_CURRENT, ACTION_RELEASE_ALL, CALL_SITE));
}

EXPORT_MOVED(mtx_init_entry, mtx_init, VERSION_C11);
EXPORT_MOVED(mtx_destroy_entry, mtx_destroy, VERSION_C11);
EXPORT_MOVED(mtx_lock_entry, mtx_lock, VERSION_C11);
EXPORT_MOVED(mtx_trylock_entry, mtx_trylock, VERSION_C11);
EXPORT_MOVED(mtx_timedlock_entry, mtx_timedlock, VERSION_C11);
EXPORT_MOVED(mtx_unlock_entry, mtx_unlock, VERSION_C11);
EXPORT_MOVED(cnd_init_entry, cnd_init, VERSION_C11);
EXPORT_MOVED(cnd_destroy_entry, cnd_destroy, VERSION_C11);
EXPORT_MOVED(cnd_wait_entry, cnd_wait, VERSION_C11);
EXPORT_MOVED(cnd_timedwait_entry, cnd_timedwait, VERSION_C11);
EXPORT_MOVED(cnd_signal_entry, cnd_signal, VERSION_C11);
EXPORT_MOVED(cnd_broadcast_entry, cnd_broadcast, VERSION_C11);
