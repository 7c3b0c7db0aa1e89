#include "preload/entry/route.h"

#include "compat/cancel.h"
#include "lib/rwlock/rwlock.h"
#include "preload/entry/claimed.h"

#define MEANING(name, operation, action, ...) {OPERATION_##operation, ACTION_##action},
const struct call_meaning call_meanings[] = {LOCK_CALLS(MEANING)};

static enum outcome outcome_of(int result)
{
    if (means_acquired(result) || result == PTHREAD_BARRIER_SERIAL_THREAD)
        return OUTCOME_SERVED;
    if (result == ETIMEDOUT)
        return OUTCOME_TIMED_OUT;
    return result == EINTR ? OUTCOME_INTERRUPTED : OUTCOME_FAILED;
}

static void end_cancelled_wait(void *wait)
{
    observe_wait_end(wait, OUTCOME_INTERRUPTED);
}

static int wait_in_two_parts(struct request *request, struct observed_wait *wait)
{
    const struct deadline split = {CLOCK_OF_TIMER, timespec_of(wait->split_at_ns)};
    request->deadline = &split;
    const int result = request->runner->wait(request);
    request->deadline = NULL;
    if (result != ETIMEDOUT)
        return result;
    observe_wait_lasts(wait);
    return request->runner->wait(request);
}

NEVER_INLINE int route_announce_and_wait(struct request *request)
{
    struct observed_wait wait = {.call = &request->call,
                                 .timed = request->deadline != NULL,
                                 .doubtful = request->doubtful,
                                 /* A race detector would miss the first part. */
                                 .may_split = request->may_split && request->deadline == NULL &&
                                              detector == NULL,
                                 .retakes = request->retakes,
                                 .deadline = request->deadline};
    if (request->runner->holder != NULL)
        UNDETECTED(wait.holder = request->runner->holder(request));
    observe_wait_begin(&wait);
    struct cleanup cleanup;
    cleanup_push(&cleanup, end_cancelled_wait, &wait);
    observe_wait_blocks(&wait);
    const int result =
        wait.split_at_ns != 0 ? wait_in_two_parts(request, &wait) : request->runner->wait(request);
    cleanup_pop(&cleanup);
    observe_wait_end(&wait, outcome_of(result));
    return result;
}

static NEVER_INLINE int take(struct request *request)
{
    int result = request->runner->attempt(request);
    if (result == EBUSY)
        result = route_wait(request);
    if (observe_wants_acquisitions() && means_acquired(result))
        observe_acquired(&request->call, request->deadline != NULL);
    return result;
}

static NEVER_INLINE int try_and_tell(struct request *request)
{
    const int result = request->runner->try_take(request);
    if (result == EBUSY)
        observe_try_failed(&request->call);
    if (observe_wants_acquisitions() && means_acquired(result))
        observe_acquired(&request->call, true);
    return result;
}

static NEVER_INLINE int tell_and_release(struct request *request)
{
    struct call *const call = &request->call;
    /* An rwlock has one unlock for both sides. */
    if (call->operation == OPERATION_READ)
        UNDETECTED(if (rwlock_writer_id(call->object) != 0) call->operation = OPERATION_WRITE);
    struct observed_release release = {.call = call,
                                       .wakes_everyone = request->action == ACTION_RELEASE_ALL};
    observe_release_begin(&release);
    const int result = request->runner->release(request);
    observe_release_end(&release);
    return result;
}

static ALWAYS_INLINE int perform(struct request *request)
{
    const struct runner *const runner = request->runner;
    if (UNLIKELY(shim.avoiding) && request->action <= ACTION_TRY)
        return claimed_take(request, request->action == ACTION_TAKE ? take : try_and_tell,
                            tell_and_release);
    if (request->action == ACTION_TAKE)
        return runner->is_ours || observe_is_on() ? take(request) : runner->wait(request);
    if (request->action == ACTION_TRY)
        return observe_is_on() ? try_and_tell(request) : runner->try_take(request);
    return observe_wants_release(request->call.object) ? tell_and_release(request)
                                                       : runner->release(request);
}

static int perform_step(const struct step *step)
{
    return perform((struct request *)step->context);
}

static NEVER_INLINE int perform_under_detector(struct request *request)
{
    static const uint8_t kinds[][ACTION_RELEASE_ALL + 1] = {
        [OPERATION_MUTEX] = {STEP_MUTEX_LOCK, STEP_MUTEX_TRY, STEP_MUTEX_UNLOCK},
        [OPERATION_READ] = {STEP_READ_LOCK, STEP_READ_TRY, STEP_RWLOCK_UNLOCK},
        [OPERATION_WRITE] = {STEP_WRITE_LOCK, STEP_WRITE_TRY},
        [OPERATION_COND] = {[ACTION_RELEASE] = STEP_COND_SIGNAL, STEP_COND_BROADCAST},
        [OPERATION_SEM] = {STEP_SEM_WAIT, STEP_SEM_TRY, STEP_SEM_POST},
    };
    const struct step step = {kinds[request->call.operation][request->action], request->call.object,
                              request->deadline, request, NULL};
    return detector_run(&step, perform_step);
}

int route(struct request *request)
{
    return UNLIKELY(detector != NULL) && request->runner->is_ours ? perform_under_detector(request)
                                                                  : perform(request);
}

static void report_retaken(void *mutex_call)
{
    if (observe_wants_acquisitions())
        observe_acquired(mutex_call, false);
}

/* The unlock and the lock are out of our sight, so they are reported around the call. */
int route_wait_in_glibc(struct request *request, struct call mutex_call)
{
    if (!observe_is_on())
        return route_wait(request);
    observe_cond_wait(&request->call, mutex_call.object);
    if (observe_wants_release(mutex_call.object)) {
        struct observed_release release = {.call = &mutex_call};
        observe_release_begin(&release);
        observe_release_end(&release);
    }

    request->retakes = &mutex_call;
    struct cleanup cleanup;
    cleanup_push(&cleanup, report_retaken, &mutex_call);
    const int result = route_wait(request);
    cleanup_pop(&cleanup);
    request->retakes = NULL;
    if (means_acquired(result) || result == ETIMEDOUT)
        report_retaken(&mutex_call);
    return result;
}
