/* pthread_rwlock_*. */
#include "lib/rwlock/rwlock.h"

#include "compat/real.h"
#include "preload/entry/route.h"
#include "preload/entry/wrapped.h"

static ALWAYS_INLINE bool is_ours(const struct rwlock *lock)
{
    return shim.rwlock != NULL && lock->shared == 0;
}

static pthread_rwlock_t *as_glibc(struct rwlock *lock)
{
    return (pthread_rwlock_t *)lock;
}

static enum rwlock_side side_of(enum operation operation)
{
    return operation == OPERATION_READ ? READERS : WRITERS;
}

static int glibc_try_side(struct rwlock *lock, enum rwlock_side side)
{
    return (side == READERS ? real.pthread_rwlock_tryrdlock
                            : real.pthread_rwlock_trywrlock)(as_glibc(lock));
}

static int glibc_try(struct request *request)
{
    return glibc_try_side(request->call.object, side_of(request->call.operation));
}

static int glibc_lock(struct request *request)
{
    pthread_rwlock_t *const lock = request->call.object;
    const struct deadline *const deadline = request->deadline;
    const bool reading = side_of(request->call.operation) == READERS;
    if (deadline == NULL)
        return (reading ? real.pthread_rwlock_rdlock : real.pthread_rwlock_wrlock)(lock);
    if (deadline->clock == CLOCK_REALTIME)
        return (reading ? real.pthread_rwlock_timedrdlock
                        : real.pthread_rwlock_timedwrlock)(lock, &deadline->at);
    return (reading ? real.pthread_rwlock_clockrdlock
                    : real.pthread_rwlock_clockwrlock)(lock, deadline->clock, &deadline->at);
}

static int glibc_attempt(struct request *request)
{
    const int result = glibc_try(request);
    request->may_split = true;
    /* Its try says EBUSY where its lock says EDEADLK, which is no wait. */
    bool relocking = false;
    if (result == EBUSY)
        UNDETECTED(relocking = rwlock_writer_id(request->call.object) == thread_id());
    return relocking ? glibc_lock(request) : result;
}

static int glibc_unlock(struct request *request)
{
    return real.pthread_rwlock_unlock(request->call.object);
}

static int our_attempt(struct request *request)
{
    request->may_split = shim.rwlock == &rwlock_adaptive;
    return rwlock_attempt(request->call.object, shim.rwlock, side_of(request->call.operation));
}

static int our_wait(struct request *request)
{
    return rwlock_wait(request->call.object, shim.rwlock, side_of(request->call.operation),
                       request->deadline);
}

static int our_try(struct request *request)
{
    return rwlock_try(request->call.object, shim.rwlock, side_of(request->call.operation));
}

static int our_unlock(struct request *request)
{
    rwlock_unlock(request->call.object, shim.rwlock);
    return 0;
}

static pid_t holder(const struct request *request)
{
    return rwlock_writer_id(request->call.object);
}

static const struct runner ours = {true, our_attempt, our_wait, our_try, our_unlock, holder};
static const struct runner glibcs = {false,     glibc_attempt, glibc_lock,
                                     glibc_try, glibc_unlock,  holder};

static struct call call_on(struct rwlock *lock, enum operation operation, const void *site)
{
    return (struct call){operation, lock, site, shim_name(PRIMITIVE_RWLOCK, is_ours(lock))};
}

static NEVER_INLINE int in_general(struct rwlock *lock, enum call_name name, const void *site,
                                   clockid_t clock, const struct timespec *at)
{
    if (is_wrapped(PRIMITIVE_RWLOCK) || (!is_ours(lock) && nobody_listens()))
        return wrapped_pass_on(lock, name, site, clock, at, NULL);
    const struct deadline *const deadline = DEADLINE_OR_NEVER(clock, at);
    if (!deadline_is_valid(deadline))
        return EINVAL;
    return route(&(struct request){.call = call_on(lock, call_meanings[name].operation, site),
                                   .runner = is_ours(lock) ? &ours : &glibcs,
                                   .deadline = deadline,
                                   .action = call_meanings[name].action});
}

/* Apart from take(), to which its call of glibc would cost a stack frame. */
static NEVER_INLINE int take_listed(struct rwlock *lock, enum call_name name, const void *site,
                                    clockid_t clock, const struct timespec *at)
{
    const enum operation operation = call_meanings[name].operation;
    const enum rwlock_side side = side_of(operation);
    struct inline_hold hold;
    if (lock->shared != 0 || !observe_prepare_rwlock_hold(&hold, lock, operation) ||
        !(is_ours(lock) ? rwlock_take_plain(lock, shim.rwlock, side)
                        : glibc_try_side(lock, side) == 0))
        return in_general(lock, name, site, clock, at);
    observe_list_hold(&hold, lock, site);
    return 0;
}

/* Likewise. Those who hear only of waits need not know of a try that succeeds. */
static NEVER_INLINE int take_watched(struct rwlock *lock, enum call_name name, const void *site,
                                     clockid_t clock, const struct timespec *at)
{
    if (glibc_try_side(lock, side_of(call_meanings[name].operation)) == 0)
        return 0;
    return in_general(lock, name, site, clock, at);
}

static ALWAYS_INLINE int take(struct rwlock *lock, enum rwlock_side side, enum call_name name,
                              const void *site, clockid_t clock, const struct timespec *at)
{
    const enum route route = route_of(PRIMITIVE_RWLOCK);
    if (LIKELY(deadline_is_valid(DEADLINE_OR_NEVER(clock, at)))) {
        const bool is_unclaimed = LIKELY(route < ROUTE_AVOIDING) ||
                                  (route == ROUTE_AVOIDING && !claimed_sites_may_hold(site, lock));
        if (LIKELY(is_unclaimed && is_ours(lock) && rwlock_take_plain(lock, shim.rwlock, side)))
            return 0;
        if (route_is_listed(route))
            return take_listed(lock, name, site, clock, at);
        if (is_unclaimed && route >= ROUTE_WATCHED && !is_ours(lock))
            return take_watched(lock, name, site, clock, at);
    }
    return in_general(lock, name, site, clock, at);
}

static int rwlock_rdlock_entry(struct rwlock *lock)
{
    return take(lock, READERS, UNTIMED_CALL(pthread_rwlock_rdlock));
}

static int rwlock_tryrdlock_entry(struct rwlock *lock)
{
    return take(lock, READERS, UNTIMED_CALL(pthread_rwlock_tryrdlock));
}

static int rwlock_timedrdlock_entry(struct rwlock *lock, const struct timespec *at)
{
    return take(lock, READERS, TIMED_CALL(pthread_rwlock_timedrdlock, CLOCK_REALTIME, at));
}

static int rwlock_clockrdlock_entry(struct rwlock *lock, clockid_t clock, const struct timespec *at)
{
    return take(lock, READERS, TIMED_CALL(pthread_rwlock_clockrdlock, clock, at));
}

static int rwlock_wrlock_entry(struct rwlock *lock)
{
    return take(lock, WRITERS, UNTIMED_CALL(pthread_rwlock_wrlock));
}

static int rwlock_trywrlock_entry(struct rwlock *lock)
{
    return take(lock, WRITERS, UNTIMED_CALL(pthread_rwlock_trywrlock));
}

static int rwlock_timedwrlock_entry(struct rwlock *lock, const struct timespec *at)
{
    return take(lock, WRITERS, TIMED_CALL(pthread_rwlock_timedwrlock, CLOCK_REALTIME, at));
}

static int rwlock_clockwrlock_entry(struct rwlock *lock, clockid_t clock, const struct timespec *at)
{
    return take(lock, WRITERS, TIMED_CALL(pthread_rwlock_clockwrlock, clock, at));
}

static int rwlock_unlock_entry(struct rwlock *lock)
{
    if (!observe_waive_rwlock_release(route_of(PRIMITIVE_RWLOCK), lock))
        return in_general(lock, UNTIMED_CALL(pthread_rwlock_unlock));
    if (!is_ours(lock))
        return real.pthread_rwlock_unlock(as_glibc(lock));
    rwlock_unlock(lock, shim.rwlock);
    return 0;
}

static int rwlock_init_entry(struct rwlock *lock, const pthread_rwlockattr_t *attributes)
{
    shim_ensure_started();
    const int result = real.pthread_rwlock_init(as_glibc(lock), attributes);
    return result != 0 ? result : route_initialised(call_on(lock, OPERATION_WRITE, CALL_SITE), 0);
}

static int rwlock_destroy_entry(struct rwlock *lock)
{
    shim_ensure_started();
    /* glibc's does not read the lock, so a program may pass one that is already unmapped. */
    const struct call call = {OPERATION_WRITE, lock, CALL_SITE, shim.names[PRIMITIVE_RWLOCK]};
    route_destroying(&call);
    return route_destroyed(&call, sizeof *lock, real.pthread_rwlock_destroy(as_glibc(lock)));
}

EXPORT_MOVED(rwlock_init_entry, pthread_rwlock_init, VERSION_FIRST);
EXPORT_MOVED(rwlock_destroy_entry, pthread_rwlock_destroy, VERSION_FIRST);
EXPORT_MOVED(rwlock_unlock_entry, pthread_rwlock_unlock, VERSION_FIRST);
EXPORT_MOVED(rwlock_rdlock_entry, pthread_rwlock_rdlock, VERSION_FIRST);
EXPORT_MOVED(rwlock_wrlock_entry, pthread_rwlock_wrlock, VERSION_FIRST);
EXPORT_MOVED(rwlock_tryrdlock_entry, pthread_rwlock_tryrdlock, VERSION_FIRST);
EXPORT_MOVED(rwlock_trywrlock_entry, pthread_rwlock_trywrlock, VERSION_FIRST);
EXPORT_MOVED(rwlock_timedrdlock_entry, pthread_rwlock_timedrdlock, VERSION_FIRST);
EXPORT_MOVED(rwlock_timedwrlock_entry, pthread_rwlock_timedwrlock, VERSION_FIRST);
EXPORT_MOVED(rwlock_clockrdlock_entry, pthread_rwlock_clockrdlock, VERSION_CLOCKS);
EXPORT_MOVED(rwlock_clockwrlock_entry, pthread_rwlock_clockwrlock, VERSION_CLOCKS);
EXPORT_UNDERSCORED(rwlock_init_entry, pthread_rwlock_init,
                   (struct rwlock * lock, const pthread_rwlockattr_t *attributes), lock,
                   attributes);
EXPORT_UNDERSCORED(rwlock_destroy_entry, pthread_rwlock_destroy, (struct rwlock * lock), lock);
EXPORT_UNDERSCORED(rwlock_unlock_entry, pthread_rwlock_unlock, (struct rwlock * lock), lock);
EXPORT_UNDERSCORED(rwlock_rdlock_entry, pthread_rwlock_rdlock, (struct rwlock * lock), lock);
EXPORT_UNDERSCORED(rwlock_wrlock_entry, pthread_rwlock_wrlock, (struct rwlock * lock), lock);
EXPORT_UNDERSCORED(rwlock_tryrdlock_entry, pthread_rwlock_tryrdlock, (struct rwlock * lock), lock);
EXPORT_UNDERSCORED(rwlock_trywrlock_entry, pthread_rwlock_trywrlock, (struct rwlock * lock), lock);
