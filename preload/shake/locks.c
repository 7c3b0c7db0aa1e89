/* Mutexes, rwlocks, semaphores and spin locks, on their general path. glibc runs them, but a thread
 * makes the call that blocks only once the scheduler has seen that it will not. */
#include "compat/sharing.h"
#include "lib/rwlock/rwlock.h"
#include "lib/sem/algorithm.h"
#include "preload/entry/mutex.h"
#include "preload/shake/conditions.h"
#include "preload/shake/points.h"
#include "preload/shake/seams.h"
#include "preload/shake/section.h"
#include "preload/shake/stall.h"

/* Stands in for the request's runner. */
struct shaken_runner {
    struct runner runner;
    const struct runner *inner;
};

struct lock_wait {
    struct wait wait;
    enum operation operation;
};

/* glibc cannot see the writers that wait here, so their preference is kept for it. */
static bool is_behind_writer(const struct rwlock *lock)
{
    for (const struct strand *thread = baton.threads; thread != NULL; thread = thread->next)
        if (thread->state == STRAND_WAITING && thread->wait->call == SHAKE_LOCK &&
            thread->wait->object == lock &&
            ((const struct lock_wait *)thread->wait)->operation == OPERATION_WRITE)
            return lock->preference == PTHREAD_RWLOCK_PREFER_WRITER_NONRECURSIVE_NP;
    return false;
}

static bool is_free(const struct wait *wait)
{
    const void *const lock = wait->object;
    switch (((const struct lock_wait *)wait)->operation) {
    case OPERATION_MUTEX:
        return word_is_free(lock);
    case OPERATION_SEM:
        return sem_value(((const struct sem *)lock)->state) != 0;
    case OPERATION_SPIN:
        return !glibc_spin_is_held(lock);
    case OPERATION_READ:
        return !glibc_rwlock_is_closed(lock, false) && !is_behind_writer(lock);
    default:
        return !glibc_rwlock_is_closed(lock, true);
    }
}

/* Whether the kernel, another process or another library's clock has a say in the wait. */
static bool is_out_of_sight(const struct request *request)
{
    const void *const lock = request->call.object;
    if (sharing_is_possible(lock))
        return true;
    switch (request->call.operation) {
    case OPERATION_MUTEX:
        return (mutex_kind(lock) & ~(uint32_t)(MUTEX_TYPE_MASK | MUTEX_KIND_INHERITS_PRIORITY)) ||
               (request->deadline != NULL && shim.wrapped[PRIMITIVE_MUTEX]);
    case OPERATION_SEM:
        return ((const struct sem *)lock)->shared != 0 || shim.wrapped[PRIMITIVE_SEM];
    case OPERATION_SPIN:
        return false;
    default:
        return ((const struct rwlock *)lock)->shared != 0 ||
               (request->deadline != NULL && shim.wrapped[PRIMITIVE_RWLOCK]);
    }
}

static enum shake_call call_of(const struct request *request)
{
    const bool is_sem = request->call.operation == OPERATION_SEM;
    if (request->action == ACTION_TAKE)
        return is_sem ? SHAKE_SEM_WAIT : SHAKE_LOCK;
    if (request->action == ACTION_TRY)
        return SHAKE_TRY;
    if (request->call.operation == OPERATION_COND)
        return SHAKE_SIGNAL;
    return is_sem ? SHAKE_POST : SHAKE_UNLOCK;
}

static int wait_for_lock(struct request *request)
{
    const struct runner *const inner = ((const struct shaken_runner *)request->runner)->inner;
    const bool is_sem = request->call.operation == OPERATION_SEM;
    struct lock_wait lock = {{.call = call_of(request),
                              .object = request->call.object,
                              .is_over = is_free,
                              .size = sizeof lock,
                              .deadline = request->deadline,
                              .is_cancellable = is_sem,
                              .is_interruptible = is_sem},
                             request->call.operation};
    const uint64_t mask = scheduler_enter();
    const bool is_hidden = is_out_of_sight(request);
    const bool must_wait = !is_free(&lock.wait);
    lock.wait.holder = inner->holder != NULL ? inner->holder(request) : 0;
    section_leave(mask);
    struct strand *const self = scheduler_self();
    int error = 0;
    if (is_hidden)
        scheduler_step_out(lock.wait.call, lock.wait.object);
    else if (must_wait && self != NULL && deadline_is_valid(request->deadline))
        error = scheduler_wait(self, &lock.wait);
    else if (must_wait && request->deadline == NULL)
        stall_look_alone(lock.wait.call, lock.wait.object);
    return error != 0 ? error : inner->wait(request);
}

static int refuse(struct request *request)
{
    (void)request;
    return EBUSY;
}

static bool must_let_writer_pass(const struct request *request)
{
    if (request->call.operation != OPERATION_READ || request->action > ACTION_TRY ||
        shim.wrapped[PRIMITIVE_RWLOCK] || scheduler_self() == NULL)
        return false;
    const uint64_t mask = scheduler_enter();
    const bool must = is_behind_writer(request->call.object) &&
                      rwlock_writer_id(request->call.object) != thread_id();
    section_leave(mask);
    return must;
}

int SEAM(route)(struct request *request)
{
    if (!scheduler_is_on())
        return REAL(route)(request);
    const struct runner *const inner = request->runner;
    struct shaken_runner shaken = {*inner, inner};
    shaken.runner.wait = wait_for_lock;
    if (request->call.operation == OPERATION_COND && inner->is_ours)
        shaken.runner.release = conditions_wake;
    const enum shake_call call = call_of(request);
    const bool has_points = !conditions_is_releasing();

    if (has_points)
        point_before(call, request->call.object);
    if (must_let_writer_pass(request))
        shaken.runner.attempt = shaken.runner.try_take = refuse;
    request->runner = &shaken.runner;
    const int result = REAL(route)(request);
    request->runner = inner;
    if (has_points)
        point_after(call, request->call.object);
    return result;
}

void SEAM(observe_initialised)(const struct call *call)
{
    REAL(observe_initialised)(call);
    point_after(SHAKE_INIT, call->object);
}

void SEAM(observe_destroying)(const struct call *call)
{
    point_before(SHAKE_DESTROY, call->object);
    REAL(observe_destroying)(call);
}

void SEAM(observe_destroyed)(const struct call *call)
{
    REAL(observe_destroyed)(call);
    if (call->operation != OPERATION_JOIN)
        point_after(SHAKE_DESTROY, call->object);
}
