/* A condvar's results, its clock, and what it does to its mutex. */
#include "suites.h"

#include <dlfcn.h>

static pthread_cond_t cond = PTHREAD_COND_INITIALIZER;
static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static int tokens;

static int take_token(void *unused)
{
    (void)unused;
    OK(pthread_mutex_lock(&mutex));
    while (!tokens)
        OK(pthread_cond_wait(&cond, &mutex));
    tokens--;
    return pthread_mutex_unlock(&mutex);
}

static void give_tokens(int count)
{
    OK(pthread_mutex_lock(&mutex));
    tokens += count;
    for (int i = 0; i < count; i++)
        OK(pthread_cond_signal(&cond));
    OK(pthread_mutex_unlock(&mutex));
}

static int wait_until(struct timespec deadline)
{
    int error = 0;
    while (!error)
        error = pthread_cond_timedwait(&cond, &mutex, &deadline);
    return error;
}

START_TEST(each_signal_wakes_another_waiter)
{
    struct task waiters[FEW];
    mutex_init_as(&mutex, mutex_types[_i]);
    OK(pthread_cond_signal(&cond));
    OK(pthread_cond_broadcast(&cond));
    for (int i = 0; i < FEW; i++)
        task_block(&waiters[i], take_token, NULL);
    /* A waiter still counts as a user of its mutex. */
    EXPECT_EQ(pthread_mutex_destroy(&mutex), EBUSY);
    give_tokens(FEW);
    for (int i = 0; i < FEW; i++)
        OK(task_finish(&waiters[i]));
    OK(pthread_mutex_destroy(&mutex));
}
END_TEST

START_TEST(later_waiter_steals_no_signal)
{
    struct task waiter;
    task_block(&waiter, take_token, NULL);
    task_freeze(&waiter);
    give_tokens(1);
    OK(pthread_mutex_lock(&mutex));
    EXPECT_EQ(wait_until(deadline_in(CLOCK_REALTIME, MILLISECOND)), ETIMEDOUT);
    OK(pthread_mutex_unlock(&mutex));
    task_thaw(&waiter);
    OK(task_finish(&waiter));
}
END_TEST

START_TEST(waiting_without_the_mutex_is_refused)
{
    mutex_init_as(&mutex, _i ? PTHREAD_MUTEX_RECURSIVE : PTHREAD_MUTEX_ERRORCHECK);
    EXPECT_EQ(pthread_cond_wait(&cond, &mutex), EPERM);
    EXPECT_EQ(wait_until(deadline_in(CLOCK_REALTIME, SECOND)), EPERM);
    struct task waiter;
    task_block(&waiter, take_token, NULL);
    give_tokens(1);
    OK(task_finish(&waiter));
    OK(pthread_cond_destroy(&cond));
}
END_TEST

START_TEST(wait_keeps_the_depth_of_a_recursive_mutex)
{
    mutex_init_as(&mutex, PTHREAD_MUTEX_RECURSIVE);
    OK(pthread_mutex_lock(&mutex));
    OK(pthread_mutex_lock(&mutex));
    EXPECT_EQ(wait_until(deadline_in(CLOCK_REALTIME, MILLISECOND)), ETIMEDOUT);
    OK(pthread_mutex_unlock(&mutex));
    OK(pthread_mutex_unlock(&mutex));
    EXPECT_EQ(pthread_mutex_unlock(&mutex), EPERM);
}
END_TEST

START_TEST(timedwait_uses_the_clock_of_the_attribute)
{
    pthread_condattr_t attributes;
    OK(pthread_condattr_init(&attributes));
    OK(pthread_condattr_setclock(&attributes, CLOCK_MONOTONIC));
    OK(pthread_cond_init(&cond, &attributes));
    OK(pthread_mutex_lock(&mutex));
    for (int round = 0; round < 2; round++) {
        long start = now_ns(CLOCK_MONOTONIC);
        EXPECT_EQ(wait_until(deadline_in(CLOCK_MONOTONIC, 3L * MILLISECOND)), ETIMEDOUT);
        EXPECT(now_ns(CLOCK_MONOTONIC) - start >= 3L * MILLISECOND);
        OK(pthread_cond_broadcast(&cond));
    }
    struct timespec deadline = deadline_in(CLOCK_REALTIME, MILLISECOND);
    EXPECT_EQ(pthread_cond_clockwait(&cond, &mutex, CLOCK_REALTIME, &deadline), ETIMEDOUT);
}
END_TEST

#ifdef __x86_64__
/* The first ABI's condvar is one pointer, and the bytes after it are somebody else's. */
static struct {
    void *cond;
    char neighbour[sizeof(pthread_cond_t)];
} old;

static int call_old(const char *name, void *second_argument)
{
    int (*function)(void *, void *) =
        (int (*)(void *, void *))dlvsym(RTLD_DEFAULT, name, "GLIBC_2.2.5");
    EXPECT(function);
    return function(&old.cond, second_argument);
}

static int take_token_by_old_abi(void *unused)
{
    (void)unused;
    OK(pthread_mutex_lock(&mutex));
    while (!tokens)
        OK(call_old("pthread_cond_wait", &mutex));
    tokens--;
    return pthread_mutex_unlock(&mutex);
}

START_TEST(first_condvar_abi_works)
{
    struct task waiter;
    memset(old.neighbour, 'n', sizeof old.neighbour);
    if (_i)
        OK(call_old("pthread_cond_init", NULL));
    task_block(&waiter, take_token_by_old_abi, NULL);
    OK(pthread_mutex_lock(&mutex));
    tokens++;
    OK(call_old(_i ? "pthread_cond_broadcast" : "pthread_cond_signal", NULL));
    EXPECT(task_parks(&waiter));
    OK(pthread_mutex_unlock(&mutex));
    OK(task_finish(&waiter));
    OK(call_old("pthread_cond_destroy", NULL));
    for (int i = 0; i < COUNT(old.neighbour); i++)
        EXPECT_EQ(old.neighbour[i], 'n');
}
END_TEST
#endif

void add_cond_tests(void)
{
    add_loop(each_signal_wakes_another_waiter, ANYWHERE, MUTEX_TYPES);
    add_test(later_waiter_steals_no_signal, ANYWHERE);
    add_loop(waiting_without_the_mutex_is_refused, ANYWHERE, 2);
    add_test(wait_keeps_the_depth_of_a_recursive_mutex, ANYWHERE);
    add_test(timedwait_uses_the_clock_of_the_attribute, ANYWHERE);
#ifdef __x86_64__
    add_loop(first_condvar_abi_works, ANYWHERE, 2);
#endif
}
