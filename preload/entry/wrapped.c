/* The runner that passes a call on. The others learn of a wait by trying the lock first, which a
 * wrapper would see; this one looks at it instead. */
#include "preload/entry/wrapped.h"

#include "compat/cancel.h"
#include "compat/real.h"
#include "compat/symbols.h"
#include "lib/rwlock/rwlock.h"
#include "lib/sem/algorithm.h"
#include "preload/entry/mutex.h"

#define RESULTS(name, operation, action, results, arguments) RESULTS_##results,
static const enum results {
    RESULTS_PTHREAD,
    RESULTS_C11,
    RESULTS_ERRNO
} results_of[] = {LOCK_CALLS(RESULTS)};

#define POINTER(name, ...) REAL_POINTER(name)
static struct {
    LOCK_CALLS(POINTER)
} next;

/* A look-up is dear. `real` has made all but C11's, and only a wrapper gets those. */
#define FIND_PTHREAD(name) real.name
#define FIND_ERRNO(name) real.name
#define FIND_C11(name) with_c11 ? symbol_next(#name, SYMBOL_CURRENT) : NULL
#define FIND(name, operation, action, results, ...) next.name = FIND_##results(name);

void wrapped_find_calls(void)
{
    const bool with_c11 = shim.wrapped[PRIMITIVE_MUTEX] || shim.wrapped[PRIMITIVE_COND];
    LOCK_CALLS(FIND)
}

#define PLAIN(function) function(object)
#define NO_RESULT(function) (function(object), 0)
#define TIMED(function) function(object, at)
#define CLOCKED(function) function(object, clock, at)
#define GUARDED(function) function(object, (mtx_t *)mutex)
#define GUARDED_TIMED(function) function(object, (mtx_t *)mutex, at)
#define MAKE(name, operation, action, results, arguments) \
    case CALL_##name:                                     \
        return arguments(next.name);

/* Tail calls, so that an unobserved wrapper finds the program at its return address. */
static int make(void *object, enum call_name name, clockid_t clock, const struct timespec *at,
                struct mutex *mutex)
{
    switch (name) {
        LOCK_CALLS(MAKE)
    }
    __builtin_unreachable();
}

struct passage {
    struct request request;
    enum call_name name;
    clockid_t clock;
    const struct timespec *at;
    struct mutex *mutex;
    pid_t holder;
    int result; /* for the program */
};

static int error_of_c11(int result)
{
    if (result == thrd_success)
        return 0;
    if (result == thrd_timedout)
        return ETIMEDOUT;
    return result == thrd_busy ? EBUSY : EINVAL;
}

static int pass(struct request *request)
{
    struct passage *const passage = (struct passage *)request;
    const int result = passage->result =
        make(request->call.object, passage->name, passage->clock, passage->at, passage->mutex);
    if (results_of[passage->name] == RESULTS_ERRNO && result != 0)
        return errno == EAGAIN ? EBUSY : errno;
    return results_of[passage->name] == RESULTS_C11 ? error_of_c11(result) : result;
}

struct glance {
    bool busy;
    bool answered_at_once; /* the caller holds it, and is let in again or refused */
    pid_t holder;
};

static struct glance glance_at_mutex(const struct mutex *mutex)
{
    const pid_t holder =
        (mutex_kind(mutex) & MUTEX_KIND_ROBUST) != 0 ? robust_holder(mutex) : mutex_owner(mutex);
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

static int attempt(struct request *request)
{
    struct glance glance;
    UNDETECTED(glance = glance_at(&request->call));
    if (glance.answered_at_once)
        /* Whatever it says, the call must not be made again. */
        return means_acquired(pass(request)) ? 0 : EDEADLK;
    /* The lock may be taken just after the glance. The profile can spare such a wait, but it could
     * be the one that closes a deadlock. */
    request->doubtful = !glance.busy;
    ((struct passage *)request)->holder = glance.holder;
    return EBUSY;
}

static pid_t holder(const struct request *request)
{
    return ((const struct passage *)request)->holder;
}

static const struct runner wrapper = {false, attempt, pass, pass, pass, holder};

static void pass_observed(struct request *request, struct mutex *mutex)
{
    switch (request->action) {
    case ACTION_INIT:
        route_initialised(request->call, pass(request));
        break;
    case ACTION_DESTROY:
        route_destroying(&request->call);
        route_destroyed(&request->call, 0, pass(request));
        break;
    case ACTION_AWAIT_SIGNAL:
        /* glibc refuses such a time before it lets go of the mutex. */
        if (!deadline_is_valid(request->deadline))
            pass(request);
        else
            route_wait_in_glibc(request, shim_mutex_call(mutex, request->call.site));
        break;
    default:
        route(request);
    }
}

/* A wrapper may build one call from others, which come back here. The observers hear only of the
 * program's. */
static THREAD_LOCAL void *object_in_passage;

static void restore_object_in_passage(void *outer)
{
    object_in_passage = outer;
}

static NEVER_INLINE int pass_on_observed(void *object, enum call_name name, const void *site,
                                         clockid_t clock, const struct timespec *at,
                                         struct mutex *mutex)
{
    struct passage passage = {
        .request = {.call = {call_meanings[name].operation, object, site, "glibc"},
                    .runner = &wrapper,
                    .deadline = DEADLINE_OR_NEVER(clock, at),
                    .action = call_meanings[name].action},
        .name = name,
        .clock = clock,
        .at = at,
        .mutex = mutex,
    };
    void *const outer = object_in_passage;
    struct cleanup cleanup;
    cleanup_push(&cleanup, restore_object_in_passage, outer);
    object_in_passage = object;
    pass_observed(&passage.request, mutex);
    restore_object_in_passage(outer);
    cleanup_pop(&cleanup);
    return passage.result;
}

int wrapped_pass_on(void *object, enum call_name name, const void *site, clockid_t clock,
                    const struct timespec *at, struct mutex *mutex)
{
    return observe_is_on() && object != object_in_passage
               ? pass_on_observed(object, name, site, clock, at, mutex)
               : make(object, name, clock, at, mutex);
}
