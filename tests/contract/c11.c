/* glibc's mtx_* and cnd_* bypass its pthread_* entry points, so the shim has its own. */
#include "suites.h"

#include <threads.h>

static mtx_t mutex;
static cnd_t cond;
static bool ready;

static int try_lock(void *unused)
{
    (void)unused;
    return mtx_trylock(&mutex);
}

static int lock_briefly(void *unused)
{
    (void)unused;
    struct timespec deadline = deadline_in(CLOCK_REALTIME, MILLISECOND);
    return mtx_timedlock(&mutex, &deadline);
}

static int wait_until_ready(void *unused)
{
    (void)unused;
    EXPECT_EQ(mtx_lock(&mutex), thrd_success);
    while (!ready)
        EXPECT_EQ(cnd_wait(&cond, &mutex), thrd_success);
    return mtx_unlock(&mutex);
}

static void block_in(struct task *waiter, enum family family)
{
    task_block(waiter, wait_until_ready, NULL);
    if (!wrapped())
        expect_in_module(task_parked_at(waiter), on_glibc(family) ? "libc.so" : "liblockshim");
}

START_TEST(c11_mutex_works)
{
    struct task waiter;
    ready = true;
    EXPECT_EQ(mtx_init(&mutex, _i ? mtx_timed | mtx_recursive : mtx_timed), thrd_success);
    EXPECT_EQ(mtx_lock(&mutex), thrd_success);
    EXPECT_EQ(mtx_trylock(&mutex), _i ? thrd_success : thrd_busy);
    if (_i)
        EXPECT_EQ(mtx_unlock(&mutex), thrd_success);
    EXPECT_EQ(elsewhere(try_lock, NULL), thrd_busy);
    EXPECT_EQ(elsewhere(lock_briefly, NULL), thrd_timedout);
    block_in(&waiter, MUTEX);
    EXPECT_EQ(mtx_unlock(&mutex), thrd_success);
    EXPECT_EQ(task_finish(&waiter), thrd_success);
    if (_i)
        EXPECT_EQ(mtx_unlock(&mutex), thrd_error);
    mtx_destroy(&mutex);
}
END_TEST

START_TEST(c11_cond_works)
{
    struct task waiters[2];
    int count = _i + 1;
    EXPECT_EQ(mtx_init(&mutex, mtx_plain), thrd_success);
    EXPECT_EQ(cnd_init(&cond), thrd_success);
    for (int i = 0; i < count; i++)
        block_in(&waiters[i], COND);
    EXPECT_EQ(mtx_lock(&mutex), thrd_success);
    /* NOLINTBEGIN(bugprone-spuriously-wake-up-functions,cert-con36-c,cert-con54-cpp) */
    EXPECT_EQ(cnd_timedwait(&cond, &mutex, &(struct timespec){0, 0}), thrd_timedout);
    EXPECT_EQ(cnd_timedwait(&cond, &mutex, &(struct timespec){0, -1}), thrd_error);
    /* NOLINTEND(bugprone-spuriously-wake-up-functions,cert-con36-c,cert-con54-cpp) */
    ready = true;
    EXPECT_EQ(count == 1 ? cnd_signal(&cond) : cnd_broadcast(&cond), thrd_success);
    EXPECT_EQ(mtx_unlock(&mutex), thrd_success);
    for (int i = 0; i < count; i++)
        EXPECT_EQ(task_finish(&waiters[i]), thrd_success);
    cnd_destroy(&cond);
    mtx_destroy(&mutex);
}
END_TEST

void add_c11_tests(enum family family)
{
    if (family == MUTEX)
        add_loop(c11_mutex_works, ANYWHERE, 2);
    if (family == COND)
        add_loop(c11_cond_works, ANYWHERE, 2);
}
