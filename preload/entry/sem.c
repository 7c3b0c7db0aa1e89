/* sem_*. Named and process-shared semaphores stay glibc's. Inside this file results are errno
 * values, as for the other primitives; only the entry points set errno. */
#include "compat/cancel.h"
#include "compat/real.h"
#include "compat/versions.h"
#include "lib/sem/algorithm.h"
#include "preload/entry/observed.h"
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

static ALWAYS_INLINE bool try_take(struct sem *sem)
{
    if (is_ours(sem))
        return shim.sem->try_take(sem);
    const int saved_errno = errno;
    const bool taken = real.sem_trywait(as_glibc(sem)) == 0;
    errno = saved_errno;
    return taken;
}

static int wait_for_unit(const struct call *call, const struct deadline *deadline)
{
    struct sem *const sem = call->object;
    if (is_ours(sem)) {
        /* sem_clockwait has not looked yet, and a spin may keep it from ever sleeping. */
        cancel_if_requested();
        return shim.sem->wait(sem, deadline);
    }
    if (deadline == NULL)
        return error_of(real.sem_wait(as_glibc(sem)));
    if (deadline->clock == CLOCK_REALTIME)
        return error_of(real.sem_timedwait(as_glibc(sem), &deadline->at));
    return error_of(real.sem_clockwait(as_glibc(sem), deadline->clock, &deadline->at));
}

static NEVER_INLINE int finish_taking(struct sem *sem, bool taken, const struct deadline *deadline,
                                      const void *site)
{
    const struct call call = call_on(sem, site);
    if (!shim.observing)
        return wait_for_unit(&call, deadline);
    return observed_lock_result(&call, deadline != NULL,
                                taken ? 0 : observed_wait(&call, 0, deadline, wait_for_unit));
}

static ALWAYS_INLINE int take_directly(struct sem *sem, const struct deadline *deadline,
                                       const void *site)
{
    const bool taken = (is_ours(sem) || shim.observing) && try_take(sem);
    if (LIKELY(taken && !shim.observing_all))
        return 0;
    return result_of(finish_taking(sem, taken, deadline, site));
}

static ALWAYS_INLINE int try_once(struct sem *sem, const void *site)
{
    const bool taken = try_take(sem);
    if (shim.observing) {
        const struct call call = call_on(sem, site);
        observed_try_result(&call, taken ? 0 : EBUSY);
    }
    return taken ? 0 : EAGAIN;
}

static ALWAYS_INLINE int post(struct sem *sem)
{
    return is_ours(sem) ? shim.sem->post(sem) : error_of(real.sem_post(as_glibc(sem)));
}

static int post_called(const struct call *call)
{
    return post(call->object);
}

static ALWAYS_INLINE int give(struct sem *sem, const void *site)
{
    if (LIKELY(!observe_wants_release(sem)))
        return post(sem);
    const struct call call = call_on(sem, site);
    return observed_release(&call, post_called);
}

/* Helgrind does not see glibc's sem_trywait, so an observer has to look instead of trying. */
static int take_without_trying(struct sem *sem, const struct deadline *deadline, const void *site)
{
    int value = 0;
    UNDETECTED(real.sem_getvalue(as_glibc(sem), &value));
    if (value == 0)
        return finish_taking(sem, false, deadline, site);
    const struct call call = call_on(sem, site);
    return observed_lock_result(&call, deadline != NULL, wait_for_unit(&call, deadline));
}

static int run_step(const struct step *step)
{
    struct sem *const sem = step->object;
    if (step->kind != STEP_SEM_WAIT)
        return step->kind == STEP_SEM_TRY ? try_once(sem, step->context) : give(sem, step->context);
    if (detector != NULL && shim.observing && !is_ours(sem))
        return take_without_trying(sem, step->deadline, step->context);
    return error_of(take_directly(sem, step->deadline, step->context));
}

static NEVER_INLINE int detour(enum step_kind kind, struct sem *sem,
                               const struct deadline *deadline, const void *site)
{
    shim_ensure_started();
    const struct step step = {kind, sem, deadline, site, NULL};
    return result_of(is_ours(sem) ? detector_run(&step, run_step) : run_step(&step));
}

static ALWAYS_INLINE bool change_inline(struct sem *sem, int step)
{
    return shim_is_bare(PRIMITIVE_SEM) && sem->shared == 0 && sem_change_plain(sem, step);
}

static NEVER_INLINE int take(struct sem *sem, const struct deadline *deadline, const void *site)
{
    return shim_is_direct() ? take_directly(sem, deadline, site)
                            : detour(STEP_SEM_WAIT, sem, deadline, site);
}

static int sem_wait_entry(struct sem *sem)
{
    cancel_if_requested();
    if (change_inline(sem, -1))
        return 0;
    return is_wrapped(PRIMITIVE_SEM) ? PASS_ON(sem_wait, sem) : take(sem, NULL, CALL_SITE);
}

static int sem_timedwait_entry(struct sem *sem, const struct timespec *at)
{
    if (is_wrapped(PRIMITIVE_SEM))
        return PASS_ON_TIMED(sem_timedwait, sem, CLOCK_REALTIME, at);
    const struct deadline deadline = {CLOCK_REALTIME, *at};
    if (!deadline_is_valid(&deadline))
        return result_of(EINVAL);
    cancel_if_requested();
    return take(sem, &deadline, CALL_SITE);
}

static int sem_clockwait_entry(struct sem *sem, clockid_t clock, const struct timespec *at)
{
    if (is_wrapped(PRIMITIVE_SEM))
        return PASS_ON_TIMED(sem_clockwait, sem, clock, at);
    const struct deadline deadline = {clock, *at};
    return deadline_is_valid(&deadline) ? take(sem, &deadline, CALL_SITE) : result_of(EINVAL);
}

static int sem_trywait_entry(struct sem *sem)
{
    if (is_wrapped(PRIMITIVE_SEM))
        return PASS_ON(sem_trywait, sem);
    return shim_is_direct() ? result_of(try_once(sem, CALL_SITE))
                            : detour(STEP_SEM_TRY, sem, NULL, CALL_SITE);
}

static NEVER_INLINE int post_in_general(struct sem *sem, const void *site)
{
    return shim_is_direct() ? result_of(give(sem, site)) : detour(STEP_SEM_POST, sem, NULL, site);
}

static int sem_post_entry(struct sem *sem)
{
    if (change_inline(sem, 1))
        return 0;
    return is_wrapped(PRIMITIVE_SEM) ? PASS_ON(sem_post, sem) : post_in_general(sem, CALL_SITE);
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
    return result != 0 ? result : observed_init_result(call_on(sem, CALL_SITE), result);
}

static int sem_destroy_entry(struct sem *sem)
{
    shim_ensure_started();
    /* glibc's does not read the semaphore, so a program may pass one that is already unmapped. */
    const struct call call = {OPERATION_SEM, sem, CALL_SITE, shim.names[PRIMITIVE_SEM]};
    return observed_destroy_result(call, sizeof *sem, real.sem_destroy(as_glibc(sem)));
}

EXPORT_MOVED(sem_init_entry, sem_init, VERSION_FIRST);
EXPORT_MOVED(sem_destroy_entry, sem_destroy, VERSION_FIRST);
EXPORT_MOVED(sem_wait_entry, sem_wait, VERSION_FIRST);
EXPORT_MOVED(sem_trywait_entry, sem_trywait, VERSION_FIRST);
EXPORT_MOVED(sem_timedwait_entry, sem_timedwait, VERSION_FIRST);
EXPORT_MOVED(sem_post_entry, sem_post, VERSION_FIRST);
EXPORT_MOVED(sem_getvalue_entry, sem_getvalue, VERSION_FIRST);
EXPORT_MOVED(sem_clockwait_entry, sem_clockwait, VERSION_CLOCKS);
