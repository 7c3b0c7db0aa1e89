/* A mutex's results, by type, and the misuse that glibc lets pass. */
#include "cxx.h"
#include "suites.h"

#include <dlfcn.h>
#include <limits.h>
#include <unistd.h>

/* In the order of mutex_types. */
static pthread_mutex_t statics[MUTEX_TYPES] = {
    PTHREAD_MUTEX_INITIALIZER,
    PTHREAD_RECURSIVE_MUTEX_INITIALIZER_NP,
    PTHREAD_ERRORCHECK_MUTEX_INITIALIZER_NP,
    PTHREAD_ADAPTIVE_MUTEX_INITIALIZER_NP,
};

static const struct timespec past;

static void expect_relock_results(pthread_mutex_t *mutex, int type)
{
    if (type == PTHREAD_MUTEX_RECURSIVE) {
        OK(pthread_mutex_lock(mutex));
        OK(pthread_mutex_trylock(mutex));
        OK(pthread_mutex_timedlock(mutex, &past));
        OK(pthread_mutex_clocklock(mutex, CLOCK_MONOTONIC, &past));
        for (int i = 0; i < 4; i++)
            OK(pthread_mutex_unlock(mutex));
        return;
    }
    bool checks = type == PTHREAD_MUTEX_ERRORCHECK;
    EXPECT_EQ(pthread_mutex_trylock(mutex), EBUSY);
    EXPECT_EQ(pthread_mutex_timedlock(mutex, &past), checks ? EDEADLK : ETIMEDOUT);
    if (checks)
        EXPECT_EQ(pthread_mutex_lock(mutex), EDEADLK);
}

static void expect_results(pthread_mutex_t *mutex, int type)
{
    bool has_owner = type == PTHREAD_MUTEX_RECURSIVE || type == PTHREAD_MUTEX_ERRORCHECK;
    errno = ERRNO_MARK;
    OK(pthread_mutex_lock(mutex));
    expect_relock_results(mutex, type);
    EXPECT_EQ(pthread_mutex_destroy(mutex), EBUSY);
    EXPECT_EQ(errno, ERRNO_MARK);
    /* Debuggers read this. */
    EXPECT_EQ(mutex->__data.__owner, gettid());
    EXPECT_EQ(elsewhere(mutex_try_pass, mutex), EBUSY);
    if (has_owner)
        EXPECT_EQ(elsewhere(mutex_unlock, mutex), EPERM);

    struct task waiter;
    task_block(&waiter, mutex_pass, mutex);
    expect_relock_results(mutex, type);
    OK(pthread_mutex_unlock(mutex));
    OK(task_finish(&waiter));
    if (has_owner)
        EXPECT_EQ(pthread_mutex_unlock(mutex), EPERM);
    OK(pthread_mutex_destroy(mutex));
}

START_TEST(static_mutex_gives_glibcs_results)
{
    expect_results(&statics[_i], mutex_types[_i]);
}
END_TEST

START_TEST(initialised_mutex_gives_glibcs_results)
{
    pthread_mutex_t mutex;
    memset(&mutex, 0xff, sizeof mutex);
    mutex_init_as(&mutex, mutex_types[_i]);
    expect_results(&mutex, mutex_types[_i]);
}
END_TEST

START_TEST(destroyed_mutex_is_invalid_until_initialised)
{
    pthread_mutex_t *mutex = &statics[0];
    OK(pthread_mutex_destroy(mutex));
    EXPECT_EQ(pthread_mutex_lock(mutex), EINVAL);
    EXPECT_EQ(pthread_mutex_trylock(mutex), EINVAL);
    EXPECT_EQ(pthread_mutex_unlock(mutex), EINVAL);
    OK(pthread_mutex_init(mutex, NULL));
    OK(mutex_pass(mutex));
}
END_TEST

START_TEST(recursion_count_does_not_overflow)
{
    pthread_mutex_t mutex = PTHREAD_RECURSIVE_MUTEX_INITIALIZER_NP;
    OK(pthread_mutex_lock(&mutex));
    mutex.__data.__count = UINT_MAX;
    EXPECT_EQ(pthread_mutex_lock(&mutex), EAGAIN);
    EXPECT_EQ(pthread_mutex_trylock(&mutex), EAGAIN);
    EXPECT_EQ(pthread_mutex_timedlock(&mutex, &past), EAGAIN);
}
END_TEST

START_TEST(another_thread_unlocks_a_normal_mutex)
{
    struct stage *stage = stage_create(SCENE_MUTEX, 2);
    struct task waiters[2];
    stage_fill(stage, waiters);
    OK(elsewhere(mutex_unlock, &stage->mutex));
    for (int i = 0; i < 2; i++)
        OK(task_finish(&waiters[i]));
    stage_destroy(stage);
}
END_TEST

static int lock_twice(void *mutex)
{
    OK(pthread_mutex_lock(mutex));
    return mutex_pass(mutex);
}

START_TEST(normal_mutex_serves_as_a_semaphore)
{
    struct task task;
    task_block(&task, lock_twice, &statics[0]);
    OK(pthread_mutex_unlock(&statics[0]));
    OK(task_finish(&task));
}
END_TEST

START_TEST(unlocking_a_free_mutex_is_harmless)
{
    struct stage *stage = stage_create(SCENE_MUTEX, 1);
    for (int round = 0; round < 2; round++) {
        OK(pthread_mutex_unlock(&stage->mutex));
        OK(pthread_mutex_unlock(&stage->mutex));
        stage_play(stage);
    }
}
END_TEST

START_TEST(std_mutexes_reuse_one_address)
{
    EXPECT_EQ(cxx_count_at_one_address(3, 50), 4 * 3 * 50);
}
END_TEST

/* The victim has lost the lock a few times, and so may have asked for special treatment. */
START_TEST(overtaken_waiter_stopped_in_a_handler_strands_nobody)
{
    pthread_mutex_t *mutex = &statics[0];
    use_one_cpu();
    for (int losses = 1; losses <= 4; losses++) {
        struct task victim;
        OK(pthread_mutex_lock(mutex));
        task_block(&victim, mutex_pass, mutex);
        task_never_preempts(&victim);
        for (int i = 0; i < losses; i++) {
            nap(2L * MILLISECOND);
            OK(pthread_mutex_unlock(mutex));
            OK(pthread_mutex_lock(mutex));
        }
        if (task_parks(&victim))
            task_freeze(&victim);
        OK(pthread_mutex_unlock(mutex));
        OK(elsewhere(mutex_pass, mutex));
        task_thaw(&victim);
        OK(task_finish(&victim));
    }
}
END_TEST

#ifdef __x86_64__
#define FIRST_VERSION "GLIBC_2.2.5"
#else
#define FIRST_VERSION "GLIBC_2.17"
#endif

static task_call *old_function(const char *name)
{
    void *function = dlvsym(RTLD_DEFAULT, name, FIRST_VERSION);
    EXPECT(function);
    return (task_call *)function;
}

START_TEST(underscored_aliases_work_on_the_same_mutex)
{
    pthread_mutex_t *mutex = &statics[0];
    struct task waiter;
    OK(old_function("__pthread_mutex_trylock")(mutex));
    EXPECT_EQ(old_function("pthread_mutex_trylock")(mutex), EBUSY);
    task_block(&waiter, old_function("__pthread_mutex_lock"), mutex);
    OK(old_function("__pthread_mutex_unlock")(mutex));
    OK(task_finish(&waiter));
    EXPECT_EQ(pthread_mutex_trylock(mutex), EBUSY);
}
END_TEST

void add_mutex_tests(void)
{
    add_loop(static_mutex_gives_glibcs_results, ANYWHERE, MUTEX_TYPES);
    add_loop(initialised_mutex_gives_glibcs_results, ANYWHERE, MUTEX_TYPES);
    add_test(destroyed_mutex_is_invalid_until_initialised, ANYWHERE);
    add_test(recursion_count_does_not_overflow, ANYWHERE);
    add_test(another_thread_unlocks_a_normal_mutex, ANYWHERE);
    add_test(normal_mutex_serves_as_a_semaphore, ANYWHERE);
    add_test(unlocking_a_free_mutex_is_harmless, ANYWHERE);
    add_test(std_mutexes_reuse_one_address, ANYWHERE);
    add_test(underscored_aliases_work_on_the_same_mutex, ANYWHERE);
    if (on_default(MUTEX) || on_glibc(MUTEX))
        add_test(overtaken_waiter_stopped_in_a_handler_strands_nobody, ANYWHERE);
}
