/* pthread_spin_*. A spin lock is one int, with no room for an algorithm: it is only observed. */
#include "compat/real.h"
#include "preload/entry/route.h"
#include "preload/entry/wrapped.h"

static struct call call_on(pthread_spinlock_t *lock, const void *site)
{
    return (struct call){OPERATION_SPIN, (void *)lock, site, "glibc"};
}

static int glibc_try(struct request *request)
{
    return real.pthread_spin_trylock(request->call.object);
}

static int glibc_lock(struct request *request)
{
    return real.pthread_spin_lock(request->call.object);
}

static int glibc_unlock(struct request *request)
{
    return real.pthread_spin_unlock(request->call.object);
}

static const struct runner glibcs = {false, glibc_try, glibc_lock, glibc_try, glibc_unlock, NULL};

static NEVER_INLINE int in_general(pthread_spinlock_t *lock, enum call_name name, const void *site)
{
    if (is_wrapped(PRIMITIVE_SPIN))
        return wrapped_pass_on((void *)lock, name, site, CLOCK_REALTIME, NULL, NULL);
    return route(&(struct request){
        .call = call_on(lock, site), .runner = &glibcs, .action = call_meanings[name].action});
}

static NEVER_INLINE int take(pthread_spinlock_t *lock, enum call_name name, const void *site)
{
    if (route_of(PRIMITIVE_SPIN) == ROUTE_WATCHED && real.pthread_spin_trylock(lock) == 0)
        return 0;
    return in_general(lock, name, site);
}

static int spin_lock_entry(pthread_spinlock_t *lock)
{
    return route_of(PRIMITIVE_SPIN) == ROUTE_BARE ? real.pthread_spin_lock(lock)
                                                  : take(lock, CALL_pthread_spin_lock, CALL_SITE);
}

static int spin_trylock_entry(pthread_spinlock_t *lock)
{
    return route_of(PRIMITIVE_SPIN) == ROUTE_BARE
               ? real.pthread_spin_trylock(lock)
               : take(lock, CALL_pthread_spin_trylock, CALL_SITE);
}

static int spin_unlock_entry(pthread_spinlock_t *lock)
{
    return observe_waive_release(route_of(PRIMITIVE_SPIN), (const void *)lock)
               ? real.pthread_spin_unlock(lock)
               : in_general(lock, CALL_pthread_spin_unlock, CALL_SITE);
}

static int spin_init_entry(pthread_spinlock_t *lock, int shared)
{
    shim_ensure_started();
    return route_initialised(call_on(lock, CALL_SITE), real.pthread_spin_init(lock, shared));
}

static int spin_destroy_entry(pthread_spinlock_t *lock)
{
    shim_ensure_started();
    const struct call call = call_on(lock, CALL_SITE);
    return route_destroyed(&call, sizeof *lock, real.pthread_spin_destroy(lock));
}

EXPORT_MOVED(spin_init_entry, pthread_spin_init, VERSION_FIRST);
EXPORT_MOVED(spin_destroy_entry, pthread_spin_destroy, VERSION_FIRST);
EXPORT_MOVED(spin_lock_entry, pthread_spin_lock, VERSION_FIRST);
EXPORT_MOVED(spin_trylock_entry, pthread_spin_trylock, VERSION_FIRST);
EXPORT_MOVED(spin_unlock_entry, pthread_spin_unlock, VERSION_FIRST);
