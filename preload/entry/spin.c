/* pthread_spin_*. A spin lock is one int, with no room for an algorithm: it is only observed. */
#include "compat/real.h"
#include "compat/versions.h"
#include "preload/entry/observed.h"
#include "preload/entry/wrapped.h"

static struct call call_on(pthread_spinlock_t *lock, const void *site)
{
    return (struct call){OPERATION_SPIN, (void *)lock, site, "glibc"};
}

static int spin_init_entry(pthread_spinlock_t *lock, int shared)
{
    shim_ensure_started();
    return observed_init_result(call_on(lock, CALL_SITE), real.pthread_spin_init(lock, shared));
}

static int spin_destroy_entry(pthread_spinlock_t *lock)
{
    shim_ensure_started();
    return observed_destroy_result(call_on(lock, CALL_SITE), sizeof *lock,
                                   real.pthread_spin_destroy(lock));
}

static int wait_for_lock(const struct call *call, const struct deadline *never)
{
    (void)never;
    return real.pthread_spin_lock(call->object);
}

static int spin_lock_entry(pthread_spinlock_t *lock)
{
    shim_ensure_started();
    if (shim_may_be_wrapped(WRAPPED_SPIN))
        return PASS_ON(pthread_spin_lock, (void *)lock);
    if (!shim.observing)
        return real.pthread_spin_lock(lock);
    const struct call call = call_on(lock, CALL_SITE);
    const int result = real.pthread_spin_trylock(lock);
    return observed_lock_result(
        &call, false, result == EBUSY ? observed_wait(&call, 0, NULL, wait_for_lock) : result);
}

static int spin_trylock_entry(pthread_spinlock_t *lock)
{
    shim_ensure_started();
    if (shim_may_be_wrapped(WRAPPED_SPIN))
        return PASS_ON(pthread_spin_trylock, (void *)lock);
    if (!shim.observing)
        return real.pthread_spin_trylock(lock);
    const struct call call = call_on(lock, CALL_SITE);
    return observed_try_result(&call, real.pthread_spin_trylock(lock));
}

static int unlock_called(const struct call *call)
{
    return real.pthread_spin_unlock(call->object);
}

static int spin_unlock_entry(pthread_spinlock_t *lock)
{
    shim_ensure_started();
    if (shim_may_be_wrapped(WRAPPED_SPIN))
        return PASS_ON(pthread_spin_unlock, (void *)lock);
    if (!observe_wants_release((const void *)lock))
        return real.pthread_spin_unlock(lock);
    const struct call call = call_on(lock, CALL_SITE);
    return observed_release(&call, unlock_called);
}

EXPORT_MOVED(spin_init_entry, pthread_spin_init, VERSION_FIRST);
EXPORT_MOVED(spin_destroy_entry, pthread_spin_destroy, VERSION_FIRST);
EXPORT_MOVED(spin_lock_entry, pthread_spin_lock, VERSION_FIRST);
EXPORT_MOVED(spin_trylock_entry, pthread_spin_trylock, VERSION_FIRST);
EXPORT_MOVED(spin_unlock_entry, pthread_spin_unlock, VERSION_FIRST);
