/* pthread_cond_*. Our condvars reach their mutex through the shim's own lock and unlock, and
 * glibc's reach ours through the lock word, so any condvar works with any mutex. */
#include "preload/cond.h"

#include "compat/cancel.h"
#include "compat/real.h"
#include "compat/versions.h"
#include "lib/cond/algorithm.h"
#include "lib/wait/visitors.h"
#include "preload/mutex.h"
#include "preload/observed.h"

/* Everything that one wait needs. It starts with its call, which is what the observers hand back.
 */
struct cond_wait {
    struct call call;
    struct cond_guard guard;
    struct mutex *mutex;
    const struct real_cond_functions *glibc;
    bool released;
    bool kept_as_user;
};

#define WAIT_OF(pointer, field) \
    ((struct cond_wait *)((char *)(pointer)-offsetof(struct cond_wait, field)))

static bool is_ours(const struct cond *cond, enum cond_abi abi)
{
    if (shim.cond == NULL || abi != COND_ABI_CURRENT)
        return false;
    if (LIKELY(!cond_needs_glibc(cond)))
        return true;
    detector_ignore(cond, sizeof *cond);
    return false;
}

static const struct real_cond_functions *glibc_for(enum cond_abi abi)
{
    return abi == COND_ABI_OLD ? &real.old_cond : &real.cond;
}

static struct call call_on(struct cond *cond, enum cond_abi abi, const void *site)
{
    return (struct call){OPERATION_COND, cond, site, shim_name(PRIMITIVE_COND, is_ours(cond, abi))};
}

static int release_mutex(struct cond_guard *guard)
{
    struct cond_wait *const wait = WAIT_OF(guard, guard);
    /* On glibc a waiter stays a user of its mutex, which makes destroying that fail with EBUSY. */
    wait->kept_as_user = mutex_owner(wait->mutex) == thread_id();
    if (wait->kept_as_user)
        wait->mutex->users++;
    const int error = SHIM_MUTEX_UNLOCK(wait->mutex, wait->call.site);
    wait->released = error == 0;
    return error;
}

static int retake_mutex(struct cond_wait *wait)
{
    const int result = wait->released ? SHIM_MUTEX_LOCK(wait->mutex, wait->call.site) : 0;
    if (wait->kept_as_user && means_acquired(result))
        UNDETECTED(wait->mutex->users--);
    return result;
}

static void retake_when_cancelled(void *wait)
{
    retake_mutex(wait);
}

static int run_algorithm(const struct step *step)
{
    return shim.cond->wait(step->object, &WAIT_OF(step->context, call)->guard, step->deadline);
}

static int wait_on_ours(const struct call *call, const struct deadline *deadline)
{
    return detector_run(&(struct step){STEP_PRIVATE, call->object, deadline, call, NULL},
                        run_algorithm);
}

static int run_our_wait(const struct step *step)
{
    struct cond_wait *const wait = WAIT_OF(step->context, call);
    const struct deadline *deadline = step->deadline;
    /* A waiter whose spins always succeed would never reach the cancellation point in its sleep. */
    cancel_if_requested();

    struct deadline on_own_clock;
    if (deadline != NULL && deadline->clock == CLOCK_OF_COND) {
        on_own_clock = (struct deadline){cond_clock(wait->call.object), deadline->at};
        deadline = &on_own_clock;
    }

    struct cleanup cleanup;
    cleanup_push(&cleanup, retake_when_cancelled, wait);
    const int result = shim.observing ? observed_wait(&wait->call, 0, deadline, wait_on_ours)
                                      : wait_on_ours(&wait->call, deadline);
    cleanup_pop(&cleanup);
    const int retaken = retake_mutex(wait);
    return retaken != 0 ? retaken : result;
}

static int wait_on_glibc(const struct call *call, const struct deadline *deadline)
{
    const struct cond_wait *const wait = WAIT_OF(call, call);
    pthread_mutex_t *const mutex = (pthread_mutex_t *)wait->mutex;
    if (deadline == NULL)
        return wait->glibc->pthread_cond_wait(call->object, mutex);
    if (deadline->clock == CLOCK_OF_COND)
        return wait->glibc->pthread_cond_timedwait(call->object, mutex, &deadline->at);
    return real.pthread_cond_clockwait(call->object, mutex, deadline->clock, &deadline->at);
}

static int leave_to_glibc(const struct call *call)
{
    (void)call;
    return 0;
}

static void report_retaken(void *mutex_call)
{
    observed_lock_result(mutex_call, false, 0);
}

/* glibc unlocks and retakes the mutex out of our sight, so those are reported around its call, and
 * the wait for the mutex counts as part of the condvar's. */
static int observe_glibc_wait(struct cond_wait *wait, const struct deadline *deadline)
{
    struct call mutex_call = shim_mutex_call(wait->mutex, wait->call.site);
    if (observe_wants_release(wait->mutex))
        observed_release(&mutex_call, leave_to_glibc);

    struct cleanup cleanup;
    cleanup_push(&cleanup, report_retaken, &mutex_call);
    const int result = observed_wait(&wait->call, 0, deadline, wait_on_glibc);
    cleanup_pop(&cleanup);
    if (means_acquired(result) || result == ETIMEDOUT)
        report_retaken(&mutex_call);
    return result;
}

int shim_cond_wait(struct cond *cond, enum cond_abi abi, struct mutex *mutex,
                   const struct deadline *deadline, const void *site)
{
    if (deadline != NULL && (uint64_t)deadline->at.tv_nsec >= SECOND)
        return EINVAL;
    shim_ensure_started();
    struct cond_wait wait = {
        .call = call_on(cond, abi, site),
        .guard = {release_mutex, mutex_needs_glibc(mutex) || detector != NULL ? NULL : mutex},
        .mutex = mutex,
        .glibc = glibc_for(abi),
    };
    if (shim.observing)
        UNDETECTED(observe_cond_wait(&wait.call, mutex));
    if (is_ours(cond, abi))
        return detector_run(&(struct step){STEP_COND_WAIT, cond, deadline, &wait.call, mutex},
                            run_our_wait);
    return shim.observing ? observe_glibc_wait(&wait, deadline)
                          : wait_on_glibc(&wait.call, deadline);
}

static ALWAYS_INLINE int wake(struct cond *cond, enum cond_abi abi, enum cond_audience audience)
{
    if (!is_ours(cond, abi))
        return audience == COND_ALL ? glibc_for(abi)->pthread_cond_broadcast((pthread_cond_t *)cond)
                                    : glibc_for(abi)->pthread_cond_signal((pthread_cond_t *)cond);
    if (visitors_count(&cond->visitors) != 0)
        (audience == COND_ALL ? shim.cond->broadcast : shim.cond->signal)(cond);
    return 0;
}

static ALWAYS_INLINE int wake_directly(struct cond *cond, enum cond_abi abi,
                                       enum cond_audience audience, const void *site)
{
    if (LIKELY(!observe_wants_release(cond)))
        return wake(cond, abi, audience);
    const struct call call = call_on(cond, abi, site);
    struct observed_release release = {.call = &call, .wakes_everyone = audience == COND_ALL};
    UNDETECTED(observe_release_begin(&release));
    const int result = wake(cond, abi, audience);
    UNDETECTED(observe_release_end(&release));
    return result;
}

static int run_wake(const struct step *step)
{
    return wake_directly(step->object, COND_ABI_CURRENT,
                         step->kind == STEP_COND_BROADCAST ? COND_ALL : COND_ONE, step->context);
}

static NEVER_INLINE int wake_by_detour(struct cond *cond, enum cond_abi abi,
                                       enum cond_audience audience, const void *site)
{
    shim_ensure_started();
    const struct step step = {audience == COND_ALL ? STEP_COND_BROADCAST : STEP_COND_SIGNAL, cond,
                              NULL, site, NULL};
    return is_ours(cond, abi) ? detector_run(&step, run_wake)
                              : wake_directly(cond, abi, audience, site);
}

NEVER_INLINE int shim_cond_wake(struct cond *cond, enum cond_abi abi, enum cond_audience audience,
                                const void *site)
{
    return shim_is_direct() ? wake_directly(cond, abi, audience, site)
                            : wake_by_detour(cond, abi, audience, site);
}

int shim_cond_init(struct cond *cond, enum cond_abi abi, const pthread_condattr_t *attributes,
                   const void *site)
{
    shim_ensure_started();
    const int result = glibc_for(abi)->pthread_cond_init((pthread_cond_t *)cond, attributes);
    return result != 0 ? result : observed_init_result(call_on(cond, abi, site), result);
}

static int drain(const struct step *step)
{
    shim.cond->drain(step->object);
    return 0;
}

NEVER_INLINE int shim_cond_destroy(struct cond *cond, enum cond_abi abi, const void *site)
{
    shim_ensure_started();
    const struct call call = call_on(cond, abi, site);
    observed_destroying(&call);
    const struct step step = {.kind = STEP_COND_DESTROY, .object = cond};
    const int result = is_ours(cond, abi)
                           ? detector_run(&step, drain)
                           : glibc_for(abi)->pthread_cond_destroy((pthread_cond_t *)cond);
    return observed_destroy_result(call, sizeof *cond, result);
}

/* Most signals find no waiter, and neither do most calls to destroy. */
static ALWAYS_INLINE bool is_deserted(const struct cond *cond, enum cond_abi abi)
{
    return abi == COND_ABI_CURRENT && shim_is_bare(PRIMITIVE_COND) && !cond_needs_glibc(cond) &&
           visitors_are_absent(&cond->visitors);
}

/* The six functions that exist in both of x86-64's condvar ABIs. */
#define COND_ENTRIES(abi, EXPORT_THIS, version)                                                   \
    static int init_##abi(struct cond *cond, const pthread_condattr_t *attributes)                \
    {                                                                                             \
        return shim_cond_init(cond, abi, attributes, CALL_SITE);                                  \
    }                                                                                             \
    static int destroy_##abi(struct cond *cond)                                                   \
    {                                                                                             \
        return is_deserted(cond, abi) ? 0 : shim_cond_destroy(cond, abi, CALL_SITE);              \
    }                                                                                             \
    static int wait_##abi(struct cond *cond, struct mutex *mutex)                                 \
    {                                                                                             \
        return shim_cond_wait(cond, abi, mutex, NULL, CALL_SITE);                                 \
    }                                                                                             \
    static int timedwait_##abi(struct cond *cond, struct mutex *mutex, const struct timespec *at) \
    {                                                                                             \
        return shim_cond_wait(cond, abi, mutex, &(struct deadline){CLOCK_OF_COND, *at},           \
                              CALL_SITE);                                                         \
    }                                                                                             \
    static int signal_##abi(struct cond *cond)                                                    \
    {                                                                                             \
        return is_deserted(cond, abi) ? 0 : shim_cond_wake(cond, abi, COND_ONE, CALL_SITE);       \
    }                                                                                             \
    static int broadcast_##abi(struct cond *cond)                                                 \
    {                                                                                             \
        return is_deserted(cond, abi) ? 0 : shim_cond_wake(cond, abi, COND_ALL, CALL_SITE);       \
    }                                                                                             \
    EXPORT_THIS(init_##abi, pthread_cond_init, version);                                          \
    EXPORT_THIS(destroy_##abi, pthread_cond_destroy, version);                                    \
    EXPORT_THIS(wait_##abi, pthread_cond_wait, version);                                          \
    EXPORT_THIS(timedwait_##abi, pthread_cond_timedwait, version);                                \
    EXPORT_THIS(signal_##abi, pthread_cond_signal, version);                                      \
    EXPORT_THIS(broadcast_##abi, pthread_cond_broadcast, version)

COND_ENTRIES(COND_ABI_CURRENT, EXPORT, VERSION_COND);
#ifdef __x86_64__
COND_ENTRIES(COND_ABI_OLD, EXPORT_SUPERSEDED, VERSION_FIRST);
#endif

static int cond_clockwait_entry(struct cond *cond, struct mutex *mutex, clockid_t clock,
                                const struct timespec *at)
{
    if (!clock_is_waitable(clock))
        return EINVAL;
    return shim_cond_wait(cond, COND_ABI_CURRENT, mutex, &(struct deadline){clock, *at}, CALL_SITE);
}

EXPORT_MOVED(cond_clockwait_entry, pthread_cond_clockwait, VERSION_CLOCKS);
