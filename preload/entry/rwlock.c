/* pthread_rwlock_*. */
#include "lib/rwlock/rwlock.h"

#include "compat/real.h"
#include "compat/versions.h"
#include "preload/entry/observed.h"
#include "preload/entry/wrapped.h"
#include "preload/observers/checks/holds.h"

static ALWAYS_INLINE bool is_ours(const struct rwlock *lock)
{
    return shim.rwlock != NULL && lock->shared == 0;
}

static pthread_rwlock_t *as_glibc(struct rwlock *lock)
{
    return (pthread_rwlock_t *)lock;
}

static struct call call_on(struct rwlock *lock, enum rwlock_side side, const void *site)
{
    return (struct call){side == READERS ? OPERATION_READ : OPERATION_WRITE, lock, site,
                         shim_name(PRIMITIVE_RWLOCK, is_ours(lock))};
}

static int glibc_try(struct rwlock *lock, enum rwlock_side side)
{
    return (side == READERS ? real.pthread_rwlock_tryrdlock
                            : real.pthread_rwlock_trywrlock)(as_glibc(lock));
}

static int glibc_lock(struct rwlock *lock, enum rwlock_side side, const struct deadline *deadline)
{
    const bool reading = side == READERS;
    if (deadline == NULL)
        return (reading ? real.pthread_rwlock_rdlock : real.pthread_rwlock_wrlock)(as_glibc(lock));
    if (deadline->clock == CLOCK_REALTIME)
        return (reading ? real.pthread_rwlock_timedrdlock
                        : real.pthread_rwlock_timedwrlock)(as_glibc(lock), &deadline->at);
    return (reading ? real.pthread_rwlock_clockrdlock : real.pthread_rwlock_clockwrlock)(
        as_glibc(lock), deadline->clock, &deadline->at);
}

static pid_t writer_of(const struct rwlock *lock)
{
    pid_t writer = 0;
    UNDETECTED(writer = rwlock_writer_id(lock));
    return writer;
}

static int wait_for_lock(const struct call *call, const struct deadline *deadline)
{
    struct rwlock *const lock = call->object;
    const enum rwlock_side side = call->operation == OPERATION_READ ? READERS : WRITERS;
    return is_ours(lock) ? rwlock_wait(lock, shim.rwlock, side, deadline)
                         : glibc_lock(lock, side, deadline);
}

static NEVER_INLINE int finish_observed(struct rwlock *lock, enum rwlock_side side, int attempted,
                                        const struct deadline *deadline, const void *site)
{
    const struct call call = call_on(lock, side, site);
    /* glibc's try says EBUSY where its lock says EDEADLK, which is no wait. */
    bool relocking = false;
    if (attempted == EBUSY)
        UNDETECTED(relocking = rwlock_writer_id(lock) == thread_id());
    if (relocking)
        attempted = glibc_lock(lock, side, deadline);
    if (attempted != EBUSY)
        return observed_lock_result(&call, deadline != NULL, attempted);
    return observed_lock_result(&call, deadline != NULL,
                                observed_wait(&call, writer_of(lock), deadline, wait_for_lock));
}

/* The inline path once more, for a thread that only the checks need to hear from. */
static ALWAYS_INLINE bool take_checked(struct rwlock *lock, enum rwlock_side side, const void *site)
{
    struct checked_thread *const self = checked_quickly;
    if (!self || lock->shared)
        return false;
    const struct hold_details details = {.life = life_stamped_in(&lock->life),
                                         .operation =
                                             side == READERS ? OPERATION_READ : OPERATION_WRITE};
    if (!holds_can_add_quickly(self, details.life) ||
        !(shim.rwlock != NULL ? rwlock_take_plain(lock, shim.rwlock, side)
                              : glibc_try(lock, side) == 0))
        return false;
    holds_add_quickly(self, lock, site, details);
    return true;
}

static NEVER_INLINE int acquire(struct rwlock *lock, enum rwlock_side side,
                                const struct deadline *deadline, const void *site)
{
    if (side == READERS ? take_checked(lock, READERS, site) : take_checked(lock, WRITERS, site))
        return 0;
    int attempted = 0;
    if (is_ours(lock))
        attempted = rwlock_attempt(lock, shim.rwlock, side);
    else if (shim.observing)
        attempted = glibc_try(lock, side);
    else
        return glibc_lock(lock, side, deadline);
    if (attempted == 0 && !shim.observing_all)
        return 0;
    if (!shim.observing)
        return attempted == EBUSY ? rwlock_wait(lock, shim.rwlock, side, deadline) : attempted;
    return finish_observed(lock, side, attempted, deadline, site);
}

static NEVER_INLINE int try_acquire(struct rwlock *lock, enum rwlock_side side, const void *site)
{
    const int result = is_ours(lock) ? rwlock_try(lock, shim.rwlock, side) : glibc_try(lock, side);
    if (!shim.observing)
        return result;
    const struct call call = call_on(lock, side, site);
    return observed_try_result(&call, result);
}

static ALWAYS_INLINE bool take_inline(struct rwlock *lock, enum rwlock_side side)
{
    return LIKELY(is_ours(lock) && !shim.observing_all) &&
           rwlock_take_plain(lock, shim.rwlock, side);
}

static ALWAYS_INLINE int unlock(struct rwlock *lock)
{
    if (!is_ours(lock))
        return real.pthread_rwlock_unlock(as_glibc(lock));
    rwlock_unlock(lock, shim.rwlock);
    return 0;
}

static int unlock_called(const struct call *call)
{
    return unlock(call->object);
}

static NEVER_INLINE int unlock_observed(struct rwlock *lock, const void *site)
{
    const struct call call = call_on(lock, writer_of(lock) != 0 ? WRITERS : READERS, site);
    return observed_release(&call, unlock_called);
}

static int run_step(const struct step *step)
{
    struct rwlock *const lock = step->object;
    if (step->kind == STEP_RWLOCK_UNLOCK)
        return observe_wants_release(lock) ? unlock_observed(lock, step->context) : unlock(lock);
    if (step->kind == STEP_READ_TRY || step->kind == STEP_WRITE_TRY)
        return try_acquire(lock, step->kind == STEP_READ_TRY ? READERS : WRITERS, step->context);
    return acquire(lock, step->kind == STEP_READ_LOCK ? READERS : WRITERS, step->deadline,
                   step->context);
}

static NEVER_INLINE int detour(enum wrappable_call which, enum step_kind kind, struct rwlock *lock,
                               clockid_t clock, const struct timespec *at, const void *site)
{
    shim_ensure_started();
    if (is_wrapped(PRIMITIVE_RWLOCK))
        return wrapped_pass_on(which, lock, NULL, clock, at, site);
    const struct step step = {kind, lock, DEADLINE_OR_NEVER(clock, at), site, NULL};
    if (!deadline_is_valid(step.deadline))
        return EINVAL;
    return is_ours(lock) ? detector_run(&step, run_step) : run_step(&step);
}

static ALWAYS_INLINE int lock_side(enum wrappable_call which, struct rwlock *lock,
                                   enum rwlock_side side, clockid_t clock,
                                   const struct timespec *at, const void *site)
{
    if (!shim_is_direct())
        return detour(which, side == READERS ? STEP_READ_LOCK : STEP_WRITE_LOCK, lock, clock, at,
                      site);
    const struct deadline *const deadline = DEADLINE_OR_NEVER(clock, at);
    if (!deadline_is_valid(deadline))
        return EINVAL;
    return take_inline(lock, side) ? 0 : acquire(lock, side, deadline, site);
}

static ALWAYS_INLINE int try_side(enum wrappable_call which, struct rwlock *lock,
                                  enum rwlock_side side, const void *site)
{
    if (!shim_is_direct())
        return detour(which, side == READERS ? STEP_READ_TRY : STEP_WRITE_TRY, lock, CLOCK_REALTIME,
                      NULL, site);
    return take_inline(lock, side) ? 0 : try_acquire(lock, side, site);
}

static int rwlock_unlock_entry(struct rwlock *lock)
{
    if (!shim_is_direct())
        return detour(CALL_pthread_rwlock_unlock, STEP_RWLOCK_UNLOCK, lock, CLOCK_REALTIME, NULL,
                      CALL_SITE);
    return LIKELY(!observe_wants_release(lock)) ||
                   (!observe_watched(lock) && holds_remove_quickly(lock))
               ? unlock(lock)
               : unlock_observed(lock, CALL_SITE);
}

static int rwlock_init_entry(struct rwlock *lock, const pthread_rwlockattr_t *attributes)
{
    shim_ensure_started();
    const int result = real.pthread_rwlock_init(as_glibc(lock), attributes);
    return result != 0 ? result : observed_init_result(call_on(lock, WRITERS, CALL_SITE), result);
}

static int rwlock_destroy_entry(struct rwlock *lock)
{
    shim_ensure_started();
    /* glibc's does not read the lock, so a program may pass one that is already unmapped. */
    const struct call call = {OPERATION_WRITE, lock, CALL_SITE, shim.names[PRIMITIVE_RWLOCK]};
    observed_destroying(&call);
    return observed_destroy_result(call, sizeof *lock, real.pthread_rwlock_destroy(as_glibc(lock)));
}

static int rwlock_rdlock_entry(struct rwlock *lock)
{
    return lock_side(CALL_pthread_rwlock_rdlock, lock, READERS, CLOCK_REALTIME, NULL, CALL_SITE);
}

static int rwlock_tryrdlock_entry(struct rwlock *lock)
{
    return try_side(CALL_pthread_rwlock_tryrdlock, lock, READERS, CALL_SITE);
}

static int rwlock_timedrdlock_entry(struct rwlock *lock, const struct timespec *at)
{
    return lock_side(CALL_pthread_rwlock_timedrdlock, lock, READERS, CLOCK_REALTIME, at, CALL_SITE);
}

static int rwlock_clockrdlock_entry(struct rwlock *lock, clockid_t clock, const struct timespec *at)
{
    return lock_side(CALL_pthread_rwlock_clockrdlock, lock, READERS, clock, at, CALL_SITE);
}

static int rwlock_wrlock_entry(struct rwlock *lock)
{
    return lock_side(CALL_pthread_rwlock_wrlock, lock, WRITERS, CLOCK_REALTIME, NULL, CALL_SITE);
}

static int rwlock_trywrlock_entry(struct rwlock *lock)
{
    return try_side(CALL_pthread_rwlock_trywrlock, lock, WRITERS, CALL_SITE);
}

static int rwlock_timedwrlock_entry(struct rwlock *lock, const struct timespec *at)
{
    return lock_side(CALL_pthread_rwlock_timedwrlock, lock, WRITERS, CLOCK_REALTIME, at, CALL_SITE);
}

static int rwlock_clockwrlock_entry(struct rwlock *lock, clockid_t clock, const struct timespec *at)
{
    return lock_side(CALL_pthread_rwlock_clockwrlock, lock, WRITERS, clock, at, CALL_SITE);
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
