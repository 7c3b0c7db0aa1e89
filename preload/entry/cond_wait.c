/* A condvar wait and its mutex. Our condvars reach the mutex through the shim's own lock and
 * unlock, and glibc's reach ours through the lock word, so any condvar works with any mutex. */
#include "compat/cancel.h"
#include "lib/cond/algorithm.h"
#include "preload/entry/cond_route.h"
#include "preload/entry/mutex.h"
#include "preload/entry/observed.h"
#include "preload/entry/start.h"

/* The observers hand back `call`, and the algorithm `guard`; WAIT_OF finds the rest from either. */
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
    if (wait->guard.mutex != NULL)
        word_catch_up(wait->mutex);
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
    pthread_mutex_t *const mutex = mutex_as_glibc(wait->mutex);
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
int shim_cond_observe_glibc(const struct call *call, struct mutex *mutex,
                            const struct deadline *deadline,
                            int (*wait)(const struct call *, const struct deadline *))
{
    UNDETECTED(observe_cond_wait(call, mutex));
    struct call mutex_call = shim_mutex_call(mutex, call->site);
    if (observe_wants_release(mutex))
        observed_release(&mutex_call, leave_to_glibc);

    struct cleanup cleanup;
    cleanup_push(&cleanup, report_retaken, &mutex_call);
    const int result = observed_wait(call, 0, deadline, wait);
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
        .call = cond_call(cond, abi, site),
        .guard = {release_mutex, mutex_needs_glibc(mutex) || detector != NULL ? NULL : mutex},
        .mutex = mutex,
        .glibc = glibc_cond(abi),
    };
    if (!cond_is_ours(cond, abi))
        return shim.observing ? shim_cond_observe_glibc(&wait.call, mutex, deadline, wait_on_glibc)
                              : wait_on_glibc(&wait.call, deadline);
    if (shim.observing)
        UNDETECTED(observe_cond_wait(&wait.call, mutex));
    return detector_run(&(struct step){STEP_COND_WAIT, cond, deadline, &wait.call, mutex},
                        run_our_wait);
}
