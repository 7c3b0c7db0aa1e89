/* C11's mtx_* and cnd_*. They are the pthread objects under other names, but glibc's versions call
 * its internals directly and would slip past the shim. */
#include "compat/real.h"
#include "compat/versions.h"
#include "preload/entry/cond.h"
#include "preload/entry/mutex.h"
#include "preload/entry/observed.h"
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
        PASS_ON(mtx_destroy, mutex);
    else
        shim_mutex_destroy(mutex, CALL_SITE);
}

static int mtx_lock_entry(struct mutex *mutex)
{
    if (LIKELY(shim_mutex_take_inline(mutex, thread_is_alone())))
        return thrd_success;
    if (is_wrapped(PRIMITIVE_MUTEX))
        return PASS_ON(mtx_lock, mutex);
    return c11_result(shim_mutex_lock_slowly(mutex, NULL, CALL_SITE));
}

static int mtx_trylock_entry(struct mutex *mutex)
{
    if (is_wrapped(PRIMITIVE_MUTEX))
        return PASS_ON(mtx_trylock, mutex);
    return c11_result(shim_mutex_try_slowly(mutex, CALL_SITE));
}

static int mtx_timedlock_entry(struct mutex *mutex, const struct timespec *at)
{
    if (is_wrapped(PRIMITIVE_MUTEX))
        return PASS_ON_TIMED(mtx_timedlock, mutex, CLOCK_REALTIME, at);
    return c11_result(
        shim_mutex_lock_slowly(mutex, DEADLINE_OR_NEVER(CLOCK_REALTIME, at), CALL_SITE));
}

static int mtx_unlock_entry(struct mutex *mutex)
{
    if (LIKELY(shim_mutex_release_inline(mutex)))
        return thrd_success;
    if (is_wrapped(PRIMITIVE_MUTEX))
        return PASS_ON(mtx_unlock, mutex);
    return c11_result(shim_mutex_unlock_slowly(mutex, CALL_SITE));
}

static int cnd_init_entry(struct cond *cond)
{
    if (is_wrapped(PRIMITIVE_COND))
        return PASS_ON(cnd_init, cond);
    return c11_result(shim_cond_init(cond, COND_ABI_CURRENT, NULL, CALL_SITE));
}

static void cnd_destroy_entry(struct cond *cond)
{
    if (is_wrapped(PRIMITIVE_COND))
        PASS_ON(cnd_destroy, cond);
    else
        shim_cond_destroy(cond, COND_ABI_CURRENT, CALL_SITE);
}

static int cnd_wait_entry(struct cond *cond, struct mutex *mutex)
{
    if (is_wrapped(PRIMITIVE_COND))
        return wrapped_pass_on(CALL_cnd_wait, cond, mutex, CLOCK_REALTIME, NULL, CALL_SITE);
    return c11_result(shim_cond_wait(cond, COND_ABI_CURRENT, mutex, NULL, CALL_SITE));
}

static int cnd_timedwait_entry(struct cond *cond, struct mutex *mutex, const struct timespec *at)
{
    if (is_wrapped(PRIMITIVE_COND))
        return wrapped_pass_on(CALL_cnd_timedwait, cond, mutex, CLOCK_REALTIME, at, CALL_SITE);
    const struct deadline deadline = {CLOCK_OF_COND, *at};
    return c11_result(shim_cond_wait(cond, COND_ABI_CURRENT, mutex, &deadline, CALL_SITE));
}

static int cnd_signal_entry(struct cond *cond)
{
    if (is_wrapped(PRIMITIVE_COND))
        return PASS_ON(cnd_signal, cond);
    return c11_result(shim_cond_wake(cond, COND_ABI_CURRENT, COND_ONE, CALL_SITE));
}

static int cnd_broadcast_entry(struct cond *cond)
{
    if (is_wrapped(PRIMITIVE_COND))
        return PASS_ON(cnd_broadcast, cond);
    return c11_result(shim_cond_wake(cond, COND_ABI_CURRENT, COND_ALL, CALL_SITE));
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
