/* sem_*. Named and process-shared semaphores stay glibc's. Inside this file results are errno
 * values, as for the other primitives; only the entry points set errno. */
#include "compat/cancel.h"
#include "compat/real.h"
#include "lib/sem/algorithm.h"
#include "preload/entry/route.h"
#include "preload/entry/wrapped.h"

static ALWAYS_INLINE bool is_ours(const struct sem *sem)
{
    return shim.sem != NULL && sem->shared == 0;
}

static sem_t *as_glibc(struct sem *sem)
{
    return (sem_t *)sem;
}

static struct call call_on(struct sem *sem, const void *site)
{
    return (struct call){OPERATION_SEM, sem, site, shim_name(PRIMITIVE_SEM, is_ours(sem))};
}

static int error_of(int result)
{
    return result == 0 ? 0 : errno;
}

static int result_of(int error)
{
    if (error == 0)
        return 0;
    errno = error;
    return -1;
}

static NEVER_INLINE bool glibc_takes(struct sem *sem)
{
    const int saved_errno = errno;
    const bool taken = real.sem_trywait(as_glibc(sem)) == 0;
    errno = saved_errno;
    return taken;
}

static int glibc_try(struct request *request)
{
    return glibc_takes(request->call.object) ? 0 : EBUSY;
}

static int glibc_wait(struct request *request)
{
    sem_t *const sem = request->call.object;
    const struct deadline *const deadline = request->deadline;
    if (deadline == NULL)
        return error_of(real.sem_wait(sem));
    if (deadline->clock == CLOCK_REALTIME)
        return error_of(real.sem_timedwait(sem, &deadline->at));
    return error_of(real.sem_clockwait(sem, deadline->clock, &deadline->at));
}

static int glibc_attempt(struct request *request)
{
    if (detector == NULL)
        return glibc_try(request);
    /* Helgrind does not see glibc's sem_trywait, so look instead of trying. */
    int value = 0;
    UNDETECTED(real.sem_getvalue(request->call.object, &value));
    return value == 0 ? EBUSY : glibc_wait(request);
}

static int glibc_post(struct request *request)
{
    return error_of(real.sem_post(request->call.object));
}

static int our_try(struct request *request)
{
    return shim.sem->try_take(request->call.object) ? 0 : EBUSY;
}

static int our_wait(struct request *request)
{
    /* sem_clockwait has not looked yet, and a spin may keep it from ever sleeping. */
    cancel_if_requested();
    return shim.sem->wait(request->call.object, request->deadline);
}

static int our_post(struct request *request)
{
    return shim.sem->post(request->call.object);
}

static const struct runner ours = {true, our_try, our_wait, our_try, our_post, NULL};
static const struct runner glibcs = {false, glibc_attempt, glibc_wait, glibc_try, glibc_post, NULL};

static NEVER_INLINE int in_general(struct sem *sem, enum call_name name, const void *site,
                                   clockid_t clock, const struct timespec *at)
{
    if (is_wrapped(PRIMITIVE_SEM) || (!is_ours(sem) && nobody_listens()))
        return wrapped_pass_on(sem, name, site, clock, at, NULL);
    const int error = route(&(struct request){.call = call_on(sem, site),
                                              .runner = is_ours(sem) ? &ours : &glibcs,
                                              .deadline = DEADLINE_OR_NEVER(clock, at),
                                              .action = call_meanings[name].action});
    return result_of(error == EBUSY ? EAGAIN : error);
}

static ALWAYS_INLINE bool is_ours_inline(enum route route, const struct sem *sem)
{
    return LIKELY(route == ROUTE_BARE) ? sem->shared == 0 : route == ROUTE_WATCHED && is_ours(sem);
}

static ALWAYS_INLINE bool take_inline(struct sem *sem)
{
    const enum route route = route_of(PRIMITIVE_SEM);
    if (LIKELY(is_ours_inline(route, sem)))
        return LIKELY(sem_change_plain(sem, -1));
    return route == ROUTE_WATCHED && glibc_takes(sem);
}

/* A wrapper is left to judge the time for itself. */
static ALWAYS_INLINE bool refuses(clockid_t clock, const struct timespec *at)
{
    return !is_wrapped(PRIMITIVE_SEM) && !deadline_is_valid(&(struct deadline){clock, *at});
}

static int sem_wait_entry(struct sem *sem)
{
    cancel_if_requested();
    return take_inline(sem) ? 0 : in_general(sem, UNTIMED_CALL(sem_wait));
}

static int sem_timedwait_entry(struct sem *sem, const struct timespec *at)
{
    if (refuses(CLOCK_REALTIME, at))
        return result_of(EINVAL);
    if (!shim.wrapped[PRIMITIVE_SEM])
        cancel_if_requested();
    return take_inline(sem) ? 0 : in_general(sem, TIMED_CALL(sem_timedwait, CLOCK_REALTIME, at));
}

static int sem_clockwait_entry(struct sem *sem, clockid_t clock, const struct timespec *at)
{
    if (refuses(clock, at))
        return result_of(EINVAL);
    return take_inline(sem) ? 0 : in_general(sem, TIMED_CALL(sem_clockwait, clock, at));
}

static int sem_trywait_entry(struct sem *sem)
{
    if (!is_ours_inline(route_of(PRIMITIVE_SEM), sem))
        return take_inline(sem) ? 0 : in_general(sem, UNTIMED_CALL(sem_trywait));
    /* Programs poll with this, so failing has to be quick too. */
    if (sem_change_plain(sem, -1) || shim.sem->try_take(sem))
        return 0;
    if (observe_is_on())
        observe_try_failed(
            &(struct call){OPERATION_SEM, sem, CALL_SITE, shim.names[PRIMITIVE_SEM]});
    return result_of(EAGAIN);
}

static int sem_post_entry(struct sem *sem)
{
    const enum route route = route_of(PRIMITIVE_SEM);
    if (observe_waive_release(route, sem)) {
        if (UNLIKELY(!is_ours_inline(route, sem)))
            return real.sem_post(as_glibc(sem));
        if (LIKELY(sem_change_plain(sem, 1)))
            return 0;
    }
    return in_general(sem, UNTIMED_CALL(sem_post));
}

static int sem_getvalue_entry(struct sem *sem, int *value)
{
    shim_ensure_started();
    return real.sem_getvalue(as_glibc(sem), value);
}

static int sem_init_entry(struct sem *sem, int shared, unsigned value)
{
    shim_ensure_started();
    const int result = real.sem_init(as_glibc(sem), shared, value);
    return result != 0 ? result : route_initialised(call_on(sem, CALL_SITE), 0);
}

static int sem_destroy_entry(struct sem *sem)
{
    shim_ensure_started();
    /* glibc's does not read the semaphore, so a program may pass one that is already unmapped. */
    const struct call call = {OPERATION_SEM, sem, CALL_SITE, shim.names[PRIMITIVE_SEM]};
    return route_destroyed(&call, sizeof *sem, real.sem_destroy(as_glibc(sem)));
}

EXPORT_MOVED(sem_init_entry, sem_init, VERSION_FIRST);
EXPORT_MOVED(sem_destroy_entry, sem_destroy, VERSION_FIRST);
EXPORT_MOVED(sem_wait_entry, sem_wait, VERSION_FIRST);
EXPORT_MOVED(sem_trywait_entry, sem_trywait, VERSION_FIRST);
EXPORT_MOVED(sem_timedwait_entry, sem_timedwait, VERSION_FIRST);
EXPORT_MOVED(sem_post_entry, sem_post, VERSION_FIRST);
EXPORT_MOVED(sem_getvalue_entry, sem_getvalue, VERSION_FIRST);
EXPORT_MOVED(sem_clockwait_entry, sem_clockwait, VERSION_CLOCKS);
