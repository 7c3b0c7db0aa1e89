/* Passes a call on, under the eyes of the observers. Elsewhere they learn of a wait by trying the
 * lock first, which a wrapper would see; here they look at it instead. */
#include "preload/entry/wrapped.h"

#include "compat/cancel.h"
#include "compat/real.h"
#include "compat/symbols.h"
#include "lib/mutex/mutex.h"
#include "lib/rwlock/rwlock.h"
#include "lib/sem/algorithm.h"
#include "preload/entry/cond.h"
#include "preload/entry/observed.h"
#include "preload/observers/checks/checks.h"

#include <linux/futex.h>

enum role {
    INITIALISES,
    TAKES,
    TRIES,
    AWAITS_SIGNAL,
    RELEASES,
    RELEASES_ALL,
    DESTROYS
};

enum results {
    RESULTS_PTHREAD,
    RESULTS_C11,
    RESULTS_ERRNO
};

#define DESCRIBE(name, operation, role, results, arguments) \
    {OPERATION_##operation, role, RESULTS_##results},
static const struct description {
    enum operation operation;
    enum role role;
    enum results results;
} descriptions[] = {WRAPPABLE_CALLS(DESCRIBE)};

#define POINTER(name, ...) REAL_POINTER(name)
static struct {
    WRAPPABLE_CALLS(POINTER)
} next;

void wrapped_find_calls(void)
{
#define FIND(name, ...) next.name = symbol_next(#name, SYMBOL_CURRENT);
    WRAPPABLE_CALLS(FIND)
}

#define PLAIN(function) function(object)
#define NO_RESULT(function) (function(object), 0)
#define TIMED(function) function(object, at)
#define CLOCKED(function) function(object, clock, at)
#define GUARDED(function) function(object, (mtx_t *)mutex)
#define GUARDED_TIMED(function) function(object, (mtx_t *)mutex, at)
#define MAKE(name, operation, role, results, arguments) \
    case CALL_##name:                                   \
        return arguments(next.name);

/* Tail calls, so that an unobserved wrapper finds the program at its return address. */
static int make(enum wrappable_call which, void *object, struct mutex *mutex, clockid_t clock,
                const struct timespec *at)
{
    switch (which) {
        WRAPPABLE_CALLS(MAKE)
    }
    __builtin_unreachable();
}

struct passage {
    struct call call;
    enum wrappable_call which;
    struct mutex *mutex;
    clockid_t clock;
    const struct timespec *at;
    int *result;
};

static int error_of_c11(int result)
{
    if (result == thrd_success)
        return 0;
    if (result == thrd_timedout)
        return ETIMEDOUT;
    return result == thrd_busy ? EBUSY : EINVAL;
}

/* Keeps the result for the program, and returns it as the observers take it. */
static int pass(const struct call *call)
{
    const struct passage *const passage = (const struct passage *)call;
    const int result = *passage->result =
        make(passage->which, call->object, passage->mutex, passage->clock, passage->at);
    const enum results results = descriptions[passage->which].results;
    if (results == RESULTS_ERRNO && result != 0)
        return errno == EAGAIN ? EBUSY : errno;
    return results == RESULTS_C11 ? error_of_c11(result) : result;
}

static int pass_as_wait(const struct call *call, const struct deadline *deadline)
{
    (void)deadline;
    return pass(call);
}

struct glance {
    bool busy;
    bool answered_at_once; /* the caller holds it, and is let in again or refused */
    pid_t holder;
};

static struct glance glance_at_mutex(const struct mutex *mutex)
{
    const pid_t holder =
        (mutex_kind(mutex) & MUTEX_KIND_ROBUST) != 0
            ? (pid_t)(atomic_load_explicit(&mutex->word, memory_order_relaxed) & FUTEX_TID_MASK)
            : mutex_owner(mutex);
    const uint32_t type = mutex_kind(mutex) & MUTEX_TYPE_MASK;
    const bool knows_owner = type == PTHREAD_MUTEX_RECURSIVE || type == PTHREAD_MUTEX_ERRORCHECK;
    return (struct glance){holder != 0, knows_owner && holder == thread_id(), holder};
}

static struct glance glance_at(const struct call *call)
{
    if (call->operation == OPERATION_MUTEX)
        return glance_at_mutex(call->object);
    if (call->operation == OPERATION_SPIN)
        return (struct glance){.busy = glibc_spin_is_held(call->object)};
    if (call->operation == OPERATION_SEM)
        return (struct glance){.busy = sem_value(((const struct sem *)call->object)->state) == 0};
    const pid_t writer = rwlock_writer_id(call->object);
    return (struct glance){glibc_rwlock_is_closed(call->object, call->operation == OPERATION_WRITE),
                           writer == thread_id(), writer};
}

static void end_possible_wait(struct observed_wait *wait, enum outcome outcome)
{
    if (wait->shown)
        UNDETECTED(checks_wait_end(wait, outcome));
}

static void abandon_possible_wait(void *wait)
{
    end_possible_wait(wait, OUTCOME_INTERRUPTED);
}

/* The lock may be taken just after the glance. The profile can spare such a wait, but it could be
 * the one that closes a deadlock. */
static int pass_as_possible_wait(const struct call *call, bool timed)
{
    struct observed_wait wait = {.call = call, .timed = timed};
    struct cleanup cleanup;
    cleanup_push(&cleanup, abandon_possible_wait, &wait);
    UNDETECTED(observe_wait_blocks(&wait));
    const int error = pass(call);
    cleanup_pop(&cleanup);
    end_possible_wait(&wait, means_acquired(error) ? OUTCOME_SERVED : OUTCOME_FAILED);
    return error;
}

static void take(const struct call *call, const struct deadline *deadline)
{
    struct glance glance;
    UNDETECTED(glance = glance_at(call));
    int error = 0;
    if (glance.answered_at_once)
        error = pass(call);
    else if (glance.busy)
        error = observed_wait(call, glance.holder, deadline, pass_as_wait);
    else
        error = pass_as_possible_wait(call, deadline != NULL);
    observed_lock_result(call, deadline != NULL, error);
}

static void release(struct call *call, bool wakes_everyone)
{
    if (!observe_wants_release(call->object)) {
        pass(call);
        return;
    }
    if (call->operation == OPERATION_READ)
        UNDETECTED(if (rwlock_writer_id(call->object) != 0) call->operation = OPERATION_WRITE);
    struct observed_release observed = {.call = call, .wakes_everyone = wakes_everyone};
    UNDETECTED(observe_release_begin(&observed));
    pass(call);
    UNDETECTED(observe_release_end(&observed));
}

static void observe(struct passage *passage)
{
    struct call *const call = &passage->call;
    const struct deadline *const deadline = DEADLINE_OR_NEVER(passage->clock, passage->at);
    const enum role role = descriptions[passage->which].role;
    switch (role) {
    case INITIALISES:
        observed_init_result(*call, pass(call));
        break;
    case TAKES:
        take(call, deadline);
        break;
    case TRIES:
        observed_try_result(call, pass(call));
        break;
    case AWAITS_SIGNAL:
        /* glibc refuses such a time before it lets go of the mutex. */
        if (!deadline_is_valid(deadline))
            pass(call);
        else
            shim_cond_observe_glibc(call, passage->mutex, deadline, pass_as_wait);
        break;
    case RELEASES:
    case RELEASES_ALL:
        release(call, role == RELEASES_ALL);
        break;
    case DESTROYS:
        observed_destroying(call);
        observed_destroy_result(*call, 0, pass(call));
        break;
    }
}

/* A wrapper may build one call from others, which come back here. The observers hear only of the
 * program's. */
static THREAD_LOCAL void *object_in_passage;

static void restore_object_in_passage(void *outer)
{
    object_in_passage = outer;
}

static NEVER_INLINE int pass_on_observed(enum wrappable_call which, void *object,
                                         struct mutex *mutex, clockid_t clock,
                                         const struct timespec *at, const void *site)
{
    int result = 0;
    struct passage passage = {
        {descriptions[which].operation, object, site, "glibc"}, which, mutex, clock, at, &result};
    void *const outer = object_in_passage;
    struct cleanup cleanup;
    cleanup_push(&cleanup, restore_object_in_passage, outer);
    object_in_passage = object;
    observe(&passage);
    restore_object_in_passage(outer);
    cleanup_pop(&cleanup);
    return result;
}

int wrapped_pass_on(enum wrappable_call which, void *object, struct mutex *mutex, clockid_t clock,
                    const struct timespec *at, const void *site)
{
    return shim.observing && object != object_in_passage
               ? pass_on_observed(which, object, mutex, clock, at, site)
               : make(which, object, mutex, clock, at);
}
