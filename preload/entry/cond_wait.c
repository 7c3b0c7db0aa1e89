/* A condvar wait and its mutex. Our condvars reach the mutex through the shim's own lock and
 * unlock, and glibc's reach ours through the lock word, so any condvar works with any mutex. */
#include "compat/cancel.h"
#include "lib/cond/algorithm.h"
#include "preload/entry/claimed.h"
#include "preload/entry/cond.h"
#include "preload/entry/mutex.h"
#include "preload/entry/start.h"

/* The route hands back `request`, and the algorithm `guard`; WAIT_OF finds the rest from either. */
struct cond_wait {
    struct request request;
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
    int error = 0;
    if (!shim_mutex_release_inline(wait->mutex))
        error = shim_mutex_route(wait->mutex, ACTION_RELEASE, wait->request.call.site, NULL);
    wait->released = error == 0;
    return error;
}

static int retake_mutex(struct cond_wait *wait)
{
    const void *const site = wait->request.call.site;
    int result = 0;
    if (wait->released && !shim_mutex_take_inline(wait->mutex, true, site))
        result = shim_mutex_route(wait->mutex, ACTION_TAKE, site, NULL);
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
    return shim.cond->wait(step->object, &WAIT_OF(step->context, request)->guard, step->deadline);
}

static int our_wait(struct request *request)
{
    return detector_run(
        &(struct step){STEP_PRIVATE, request->call.object, request->deadline, request, NULL},
        run_algorithm);
}

static int wait_and_retake(const struct step *step)
{
    struct cond_wait *const wait = WAIT_OF(step->context, request);
    /* A waiter whose spins always succeed would never reach the cancellation point in its sleep. */
    cancel_if_requested();

    struct cleanup cleanup;
    cleanup_push(&cleanup, retake_when_cancelled, wait);
    const int result = route_wait(&wait->request);
    cleanup_pop(&cleanup);
    const int retaken = retake_mutex(wait);
    return retaken != 0 ? retaken : result;
}

static int glibc_wait(struct request *request)
{
    const struct cond_wait *const wait = WAIT_OF(request, request);
    pthread_cond_t *const cond = request->call.object;
    pthread_mutex_t *const mutex = mutex_as_glibc(wait->mutex);
    const struct deadline *const deadline = request->deadline;
    if (deadline == NULL)
        return wait->glibc->pthread_cond_wait(cond, mutex);
    if (deadline->clock == CLOCK_OF_COND)
        return wait->glibc->pthread_cond_timedwait(cond, mutex, &deadline->at);
    return real.pthread_cond_clockwait(cond, mutex, deadline->clock, &deadline->at);
}

static ALWAYS_INLINE int wait_on(struct cond *cond, enum cond_abi abi, struct mutex *mutex,
                                 const struct deadline *deadline, const void *site)
{
    static const struct runner ours = {.is_ours = true, .wait = our_wait};
    static const struct runner glibcs = {.wait = glibc_wait};
    struct cond_wait wait = {
        .request = {.call = cond_call(cond, abi, site),
                    .runner = cond_is_ours(cond, abi) ? &ours : &glibcs,
                    .deadline = deadline},
        .guard = {release_mutex, mutex_needs_glibc(mutex) || detector != NULL ? NULL : mutex},
        .mutex = mutex,
        .glibc = glibc_cond(abi),
    };
    if (wait.request.runner == &glibcs)
        return route_wait_in_glibc(&wait.request, shim_mutex_call(mutex, site));

    struct deadline on_own_clock;
    if (deadline != NULL && deadline->clock == CLOCK_OF_COND) {
        on_own_clock = (struct deadline){cond_clock(cond), deadline->at};
        wait.request.deadline = &on_own_clock;
    }
    if (observe_is_on())
        observe_cond_wait(&wait.request.call, mutex);
    return detector_run(&(struct step){STEP_COND_WAIT, cond, deadline, &wait.request, mutex},
                        wait_and_retake);
}

/* glibc's condvar retakes the mutex unasked. So the question comes afterwards, and if the hold is
 * unsafe, the thread lets go again, as if it had been slower to wake. */
static NEVER_INLINE int wait_with_claims(struct cond *cond, enum cond_abi abi, struct mutex *mutex,
                                         const struct deadline *deadline, const void *site)
{
    const struct call call = shim_mutex_call(mutex, site);
    struct admission admission = {.call = &call};
    bool is_claimed = false;
    UNDETECTED(is_claimed = avoidance_recognises_retake(&admission));
    const int result = wait_on(cond, abi, mutex, deadline, site);
    if (!is_claimed || !(means_acquired(result) || result == ETIMEDOUT))
        return result;
    const bool may_let_go = result != EOWNERDEAD && !shim.wrapped[PRIMITIVE_MUTEX];
    UNDETECTED(avoidance_withdraw(mutex);
               avoidance_ask(&admission, may_let_go ? ASK_ONLY : ASK_NOT));
    if (admission.answer != ANSWER_UNSAFE ||
        shim_mutex_route(mutex, ACTION_RELEASE, site, NULL) != 0)
        return result;
    UNDETECTED(avoidance_ask(&admission, ASK_AND_QUEUE));
    claimed_hold_back(&admission, NULL);
    const int retaken = shim_mutex_route(mutex, ACTION_TAKE, site, NULL);
    UNDETECTED(avoidance_settle(&admission, means_acquired(retaken)));
    return retaken != 0 ? retaken : result;
}

int shim_cond_wait(struct cond *cond, enum cond_abi abi, struct mutex *mutex,
                   const struct deadline *deadline, const void *site)
{
    if (deadline != NULL && (uint64_t)deadline->at.tv_nsec >= SECOND)
        return EINVAL;
    shim_ensure_started();
    return UNLIKELY(shim.avoiding) ? wait_with_claims(cond, abi, mutex, deadline, site)
                                   : wait_on(cond, abi, mutex, deadline, site);
}
