/* Condvar and semaphore waits are cancellation points; no other call is. */
#include "cxx.h"
#include "suites.h"

enum variant {
    UNTIMED,
    TIMED,
    CLOCKED,
    VARIANTS
};

static pthread_mutex_t mutex = PTHREAD_ERRORCHECK_MUTEX_INITIALIZER_NP;
static pthread_cond_t cond = PTHREAD_COND_INITIALIZER;
static sem_t sem;
static enum variant variant;
static int tokens;
static atomic_int cleanups;

/* The mutex checks its owner, so this also proves that the cancelled waiter holds it. */
static void unlock_in_cleanup(void *unused)
{
    (void)unused;
    OK(pthread_mutex_unlock(&mutex));
    cleanups++;
}

static void count_cleanup(void *unused)
{
    (void)unused;
    cleanups++;
}

static int wait_for_token(void *unused)
{
    (void)unused;
    struct timespec deadline = deadline_in(CLOCK_REALTIME, 1000L * SECOND);
    OK(pthread_mutex_lock(&mutex));
    while (!tokens)
        OK(variant == UNTIMED ? pthread_cond_wait(&cond, &mutex)
           : variant == TIMED ? pthread_cond_timedwait(&cond, &mutex, &deadline)
                              : pthread_cond_clockwait(&cond, &mutex, CLOCK_REALTIME, &deadline));
    tokens--;
    return pthread_mutex_unlock(&mutex);
}

static int wait_with_c_cleanup(void *unused)
{
    pthread_cleanup_push(unlock_in_cleanup, NULL);
    OK(wait_for_token(unused));
    pthread_cleanup_pop(0);
    return 0;
}

static int wait_with_destructor(void *unused)
{
    return cxx_call_guarded(wait_for_token, unlock_in_cleanup, unused);
}

static int wait_with_cancel_pending(void *unused)
{
    OK(pthread_cancel(pthread_self()));
    return wait_with_destructor(unused);
}

static void cancel_blocked(task_call *call, void *argument)
{
    struct task task;
    task_block(&task, call, argument);
    OK(pthread_cancel(task.thread));
    EXPECT_EQ(task_finish(&task), TASK_CANCELLED);
}

static void give_token(void)
{
    OK(pthread_mutex_lock(&mutex));
    tokens++;
    OK(pthread_cond_signal(&cond));
    OK(pthread_mutex_unlock(&mutex));
}

START_TEST(cancelled_cond_waiter_unwinds_holding_the_mutex)
{
    variant = _i;
    cancel_blocked(wait_with_c_cleanup, NULL);
    cancel_blocked(wait_with_destructor, NULL);
    EXPECT_EQ(elsewhere(wait_with_cancel_pending, NULL), TASK_CANCELLED);
    EXPECT_EQ(cleanups, 3);
    OK(pthread_cond_destroy(&cond));
    OK(pthread_mutex_destroy(&mutex));
}
END_TEST

START_TEST(cancelled_cond_waiter_swallows_no_signal)
{
    /* On one CPU the signal and the cancellation both arrive before the waiter runs. */
    if (_i)
        use_one_cpu();
    for (int round = 0; round < 8; round++) {
        struct task cancelled;
        struct task other;
        task_block(&cancelled, wait_with_destructor, NULL);
        task_block(&other, wait_with_destructor, NULL);
        OK(pthread_mutex_lock(&mutex));
        tokens++;
        if (round % 2)
            OK(pthread_cond_signal(&cond));
        OK(pthread_cancel(cancelled.thread));
        if (round % 2 == 0)
            OK(pthread_cond_signal(&cond));
        OK(pthread_mutex_unlock(&mutex));
        if (task_finish(&cancelled) != TASK_CANCELLED)
            give_token();
        OK(task_finish(&other));
    }
}
END_TEST

static int wait_on_sem(void *unused)
{
    (void)unused;
    struct timespec deadline = deadline_in(CLOCK_REALTIME, 1000L * SECOND);
    return error_of(variant == UNTIMED ? sem_wait(&sem)
                    : variant == TIMED ? sem_timedwait(&sem, &deadline)
                                       : sem_clockwait(&sem, CLOCK_REALTIME, &deadline));
}

static int wait_on_sem_with_destructor(void *unused)
{
    return cxx_call_guarded(wait_on_sem, count_cleanup, unused);
}

static int wait_on_sem_with_cancel_pending(void *unused)
{
    OK(pthread_cancel(pthread_self()));
    return wait_on_sem(unused);
}

START_TEST(cancelled_sem_waiter_unwinds_and_takes_nothing)
{
    variant = _i;
    OK(sem_init(&sem, 0, 0));
    struct task other;
    cancel_blocked(wait_on_sem_with_destructor, NULL);
    task_block(&other, wait_on_sem, NULL);
    cancel_blocked(wait_on_sem_with_destructor, NULL);
    EXPECT_EQ(cleanups, 2);
    EXPECT_EQ(elsewhere(wait_on_sem_with_cancel_pending, NULL), TASK_CANCELLED);
    OK(sem_post(&sem));
    OK(task_finish(&other));

    /* Even when it need not block; glibc's sem_clockwait makes no such check. */
    OK(sem_post(&sem));
    if (variant != CLOCKED)
        EXPECT_EQ(elsewhere(wait_on_sem_with_cancel_pending, NULL), TASK_CANCELLED);
    OK(sem_trywait(&sem));
}
END_TEST

static int pass_with_cancel_pending(void *stage)
{
    OK(pthread_cancel(pthread_self()));
    return stage_pass(stage);
}

START_TEST(is_no_cancellation_point)
{
    struct stage *stage = stage_create(_i, 2);
    struct task waiters[2];
    stage_close(stage);
    task_block(&waiters[0], pass_with_cancel_pending, stage);
    task_block(&waiters[1], stage_pass, stage);
    OK(pthread_cancel(waiters[1].thread));
    EXPECT(task_parks(&waiters[1]));
    stage_drain(stage, waiters);
}
END_TEST

static int pass_with_cancel_disabled(void *stage)
{
    OK(pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, NULL));
    OK(pass_with_cancel_pending(stage));
    int previous;
    OK(pthread_setcanceltype(PTHREAD_CANCEL_DEFERRED, &previous));
    EXPECT_EQ(previous, PTHREAD_CANCEL_DEFERRED);
    OK(pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &previous));
    EXPECT_EQ(previous, PTHREAD_CANCEL_DISABLE);
    return 0;
}

START_TEST(wait_respects_and_keeps_the_cancel_state)
{
    struct stage *stage = stage_create(_i, 1);
    struct task waiter;
    stage_close(stage);
    task_block(&waiter, pass_with_cancel_disabled, stage);
    stage_drain(stage, &waiter);
}
END_TEST

static int pass_cancellable_anywhere(void *stage)
{
    /* NOLINTNEXTLINE(cert-pos47-c,concurrency-thread-canceltype-asynchronous) */
    OK(pthread_setcanceltype(PTHREAD_CANCEL_ASYNCHRONOUS, NULL));
    return stage_pass(stage);
}

START_TEST(asynchronously_cancelled_locker_leaves_the_queue)
{
    struct stage *stage = stage_create(SCENE_MUTEX, FEW);
    struct task waiters[FEW];
    stage_close(stage);
    for (int i = 0; i < FEW; i++)
        task_block(&waiters[i], i == _i ? pass_cancellable_anywhere : stage_pass, stage);
    OK(pthread_cancel(waiters[_i].thread));
    EXPECT_EQ(task_finish(&waiters[_i]), TASK_CANCELLED);
    /* Its successor reuses its stack. */
    task_block(&waiters[_i], stage_pass, stage);
    stage_drain(stage, waiters);
    OK(mutex_try_pass(&stage->mutex));
}
END_TEST

void add_cancel_tests(enum family family)
{
    if (family == COND || family == SEM)
        add_scenes(wait_respects_and_keeps_the_cancel_state, ANYWHERE, family);
    else
        add_scenes(is_no_cancellation_point, ANYWHERE, family);
    if (family == MUTEX)
        add_loop(asynchronously_cancelled_locker_leaves_the_queue, ANYWHERE, FEW);
    if (family == COND) {
        add_loop(cancelled_cond_waiter_unwinds_holding_the_mutex, ANYWHERE, VARIANTS);
        add_loop(cancelled_cond_waiter_swallows_no_signal, ANYWHERE, 2);
    }
    if (family == SEM)
        add_loop(cancelled_sem_waiter_unwinds_and_takes_nothing, ANYWHERE, VARIANTS);
}
