#include "preload/shake/threads.h"

#include "compat/cancel.h"
#include "compat/thread.h"
#include "preload/shake/points.h"
#include "preload/shake/seams.h"
#include "preload/shake/section.h"
#include "preload/shake/surroundings.h"
#include "preload/shake/watchdog.h"
#include "preload/support/warn.h"

#include <limits.h>
#include <signal.h>
#include <stdlib.h>

#define PASSED_ON(F) \
    F(pthread_join)  \
    F(pthread_timedjoin_np) F(pthread_clockjoin_np) F(thrd_join) F(call_once) F(pthread_once)

static struct {
    PASSED_ON(REAL_POINTER)
} behind;

#define INTERPOSED_HERE(F) F(pthread_create) F(thrd_create) F(pthread_cancel) F(pthread_tryjoin_np)
INTERPOSED_HERE(KEEP_NEXT)

static pthread_key_t exit_key;
static pthread_t watchdog;

/* In the last round, so that the program's own destructors run with the baton. */
static void see_exit(void *strand)
{
    static THREAD_LOCAL unsigned rounds;
    struct strand *const self = scheduler_self();
    if (self != strand)
        return;
    if (++rounds < PTHREAD_DESTRUCTOR_ITERATIONS)
        pthread_setspecific(exit_key, self);
    else if (scheduler_depart(self))
        behind.pthread_join(watchdog, NULL); /* it has no descriptors to run exit() with */
}

static void stop_at_exit(void)
{
    point_before(SHAKE_EXIT, NULL);
}

/* A race detector's wrapper makes calls of its own, which would give a token another meaning. */
static int create(pthread_t *handle, const pthread_attr_t *attributes, void *(*routine)(void *),
                  void *argument)
{
    if (detector == NULL)
        return NEXT(pthread_create)(handle, attributes, routine, argument);
    struct strand *const self = scheduler_self();
    if (self != NULL)
        scheduler_excuse(self);
    scheduler_look_away();
    const int error = NEXT(pthread_create)(handle, attributes, routine, argument);
    scheduler_look_back(self);
    return error;
}

static void begin_scheduling(void)
{
    static bool stops_at_exit;
    if (!stops_at_exit)
        stops_at_exit = atexit(stop_at_exit) == 0;
    pthread_setspecific(exit_key, scheduler_self());
    stepping_start();
    /* It inherits the mask, and so takes none of the program's signals. */
    sigset_t all;
    sigset_t mask;
    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, &mask);
    const int error = create(&watchdog, NULL, watchdog_run, NULL);
    pthread_sigmask(SIG_SETMASK, &mask, NULL);
    if (error == 0)
        return;
    warn("cannot start the scheduler's own thread, so this process is not shaken");
    scheduler_depart(scheduler_self());
}

/* The other threads run on while the program's destructors take away what they use. */
__attribute__((destructor)) static void stop_after_destructors(void)
{
    stop_at_exit();
    struct strand *const self = scheduler_self();
    if (self == NULL || !surroundings_is_valgrind())
        return;
    /* Memcheck would call the watchdog's memory possibly lost. */
    const uint64_t mask = scheduler_enter();
    const bool is_last = baton.threads == self && self->next == NULL;
    section_leave(mask);
    if (is_last) {
        scheduler_depart(self);
        behind.pthread_join(watchdog, NULL);
    }
}

/* Null if the thread is to run freely. */
static struct strand *conceive(const void *routine, void *argument)
{
    shim_ensure_started();
    if (!scheduler_is_on())
        return NULL;
    const int saved_errno = errno;
    if (scheduler_begin())
        begin_scheduling();
    errno = saved_errno;
    point_before(SHAKE_CREATE, NULL);
    const uint64_t mask = scheduler_enter();
    struct strand *const thread = baton.threads != NULL ? baton_add_thread(routine) : NULL;
    if (thread != NULL) {
        thread->routine = routine;
        thread->argument = argument;
    }
    section_leave(mask);
    return thread;
}

static void announce_birth(struct strand *thread, const pthread_t *handle)
{
    const uint64_t mask = scheduler_enter();
    if (handle != NULL) {
        thread->handle = *handle;
        thread->state = STRAND_READY;
        baton_pick_up();
    } else {
        baton_remove_thread(thread);
    }
    section_leave(mask);
    point_after(SHAKE_CREATE, NULL);
}

struct start {
    const void *routine;
    void *argument;
};

/* Apart, so that its callers end in a jump and leave no frame: stacks are as in a plain run. */
static NEVER_INLINE struct start arrive(struct strand *self)
{
    scheduler_arrive(self);
    struct start start;
    UNDETECTED(start.routine = self->routine; start.argument = self->argument);
    pthread_setspecific(exit_key, self);
    point_after(SHAKE_START, NULL);
    return start;
}

static void *run_thread(void *strand)
{
    const struct start start = arrive(strand);
    return ((void *(*)(void *))start.routine)(start.argument);
}

static int run_c11_thread(void *strand)
{
    const struct start start = arrive(strand);
    return ((thrd_start_t)start.routine)(start.argument);
}

INTERPOSED int pthread_create(pthread_t *handle, const pthread_attr_t *attributes,
                              void *(*routine)(void *), void *argument)
{
    struct strand *const thread = conceive((const void *)routine, argument);
    if (thread == NULL)
        return NEXT(pthread_create)(handle, attributes, routine, argument);
    const int error = create(handle, attributes, run_thread, thread);
    announce_birth(thread, error == 0 ? handle : NULL);
    return error;
}

INTERPOSED int thrd_create(thrd_t *handle, thrd_start_t routine, void *argument)
{
    struct strand *const thread = conceive((const void *)routine, argument);
    if (thread == NULL)
        return NEXT(thrd_create)(handle, routine, argument);
    const int result = NEXT(thrd_create)(handle, run_c11_thread, thread);
    announce_birth(thread, result == thrd_success ? handle : NULL);
    return result;
}

/* Under the lock. Null if it has ended, or is not the scheduler's. */
static struct strand *thread_of(pthread_t handle)
{
    struct strand *thread = baton.threads;
    while (thread != NULL && thread->handle != handle)
        thread = thread->next;
    return thread;
}

INTERPOSED int pthread_cancel(pthread_t handle)
{
    if (!scheduler_is_on())
        return NEXT(pthread_cancel)(handle);
    point_before(SHAKE_CANCEL, NULL);
    const int error = NEXT(pthread_cancel)(handle);
    const uint64_t mask = scheduler_enter();
    struct strand *const thread = thread_of(handle);
    if (thread != NULL)
        thread->is_cancelled = true;
    section_leave(mask);
    point_after(SHAKE_CANCEL, NULL);
    return error;
}

struct join {
    struct wait wait;
    const struct strand *thread;
    uint32_t number;
};

static bool has_ended(const struct wait *wait)
{
    const struct join *const join = (const struct join *)wait;
    return join->thread->state == STRAND_ENDED || join->thread->number != join->number;
}

static bool is_joinable(pthread_t handle)
{
    pthread_attr_t attributes;
    int state = PTHREAD_CREATE_JOINABLE;
    const int saved_errno = errno;
    if (pthread_getattr_np(handle, &attributes) == 0) {
        pthread_attr_getdetachstate(&attributes, &state);
        pthread_attr_destroy(&attributes);
    }
    errno = saved_errno;
    return state == PTHREAD_CREATE_JOINABLE;
}

/* Returns ETIMEDOUT, or 0 when it is time for glibc's join, which may yet refuse. */
static int await_end(pthread_t handle, const struct deadline *deadline)
{
    struct strand *const self = scheduler_self();
    if (self == NULL)
        return 0;
    point_before(SHAKE_JOIN, NULL);
    const uint64_t mask = scheduler_enter();
    const struct strand *const thread = thread_of(handle);
    struct join join = {{.call = SHAKE_JOIN,
                         .is_over = has_ended,
                         .size = sizeof join,
                         .deadline = deadline,
                         .is_cancellable = true},
                        thread,
                        thread != NULL ? thread->number : 0};
    section_leave(mask);
    join.wait.holder = -1 - (pid_t)join.number;
    int error = 0;
    if (thread != NULL && thread != self && deadline_is_valid(deadline) && is_joinable(handle)) {
        /* It may have come while it was disabled. */
        cancel_if_requested();
        error = scheduler_wait(self, &join.wait);
    }
    /* The thread has a few instructions left. */
    if (error == 0)
        scheduler_excuse(self);
    return error;
}

static int after_join(int result)
{
    point_after(SHAKE_JOIN, NULL);
    return result;
}

static int join(pthread_t handle, void **value)
{
    await_end(handle, NULL);
    return after_join(behind.pthread_join(handle, value));
}

static int join_c11(thrd_t handle, int *value)
{
    await_end(handle, NULL);
    return after_join(behind.thrd_join(handle, value));
}

static int join_by_clock(pthread_t handle, void **value, clockid_t clock, const struct timespec *at)
{
    const int error = await_end(handle, DEADLINE_OR_NEVER(clock, at));
    return after_join(error != 0 ? error : behind.pthread_clockjoin_np(handle, value, clock, at));
}

static int join_by_time(pthread_t handle, void **value, const struct timespec *at)
{
    const int error = await_end(handle, DEADLINE_OR_NEVER(CLOCK_REALTIME, at));
    return after_join(error != 0 ? error : behind.pthread_timedjoin_np(handle, value, at));
}

INTERPOSED int pthread_tryjoin_np(pthread_t handle, void **value)
{
    point_before(SHAKE_JOIN, NULL);
    return after_join(NEXT(pthread_tryjoin_np)(handle, value));
}

static bool is_not_running(const struct wait *wait)
{
    return (__atomic_load_n((const int *)wait->object, __ATOMIC_RELAXED) & ONCE_RUNNING) == 0;
}

/* A call that finds the routine done is no point: libraries make those all the time. */
static bool await_routine(const void *once)
{
    struct strand *const self = scheduler_self();
    struct wait wait = {.call = SHAKE_ONCE, .object = once, .is_over = is_not_running};
    bool is_done = false;
    UNDETECTED(is_done = (__atomic_load_n((const int *)once, __ATOMIC_RELAXED) & ONCE_DONE) != 0);
    if (self == NULL || is_done)
        return false;
    point_before(SHAKE_ONCE, once);
    int state = 0;
    UNDETECTED(state = __atomic_load_n((const int *)once, __ATOMIC_RELAXED));
    /* Above the flags is the generation of forks. glibc takes over a routine begun in a parent,
     * which cannot be told here, so in a child the wait is left to it. */
    if (state == ONCE_RUNNING && !baton.is_in_child)
        scheduler_wait(self, &wait);
    return true;
}

static int once(pthread_once_t *control, void (*routine)(void))
{
    const bool is_point = await_routine(control);
    const int result = behind.pthread_once(control, routine);
    if (is_point)
        point_after(SHAKE_ONCE, control);
    return result;
}

static void once_c11(once_flag *flag, void (*routine)(void))
{
    const bool is_point = await_routine(flag);
    behind.call_once(flag, routine);
    if (is_point)
        point_after(SHAKE_ONCE, flag);
}

void threads_start(void)
{
    pthread_key_create(&exit_key, see_exit);
#define KEEP(name) behind.name = NEXT(name);
    PASSED_ON(KEEP)
    INTERPOSED_HERE(FIND_NEXT_NOW)
    next_pthread_join = (void *)join;
    next_pthread_timedjoin_np = (void *)join_by_time;
    next_pthread_clockjoin_np = (void *)join_by_clock;
    next_thrd_join = (void *)join_c11;
    next_pthread_once = (void *)once;
    next_call_once = (void *)once_c11;
}
