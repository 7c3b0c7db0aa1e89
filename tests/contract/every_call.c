/* Usage: every_call [faketime | deadlock]
 * Makes every call that the shim interposes, with and without a wait, and prints how often. A timed
 * call must last until its deadline, whatever the clocks are made to say. `faketime` leaves out the
 * timed calls that libfaketime does not wrap. */
#include "support/expect.h"
#include "support/scenes.h"

#include <lockshim.h>
#include <stdio.h>
#include <sys/syscall.h>
#include <threads.h>
#include <unistd.h>

enum {
    PATIENCE = 10 * MILLISECOND,
    MOST_CALLS = 1000
};

static const char *calls[MOST_CALLS];
static atomic_int call_count;
static bool all_timed_calls = true;

static void note(const char *name)
{
    int index = call_count++;
    EXPECT(index < MOST_CALLS);
    calls[index] = name;
}

#define CALL(name, ...) (note(#name), name(__VA_ARGS__))
#define MUST(name, ...) OK(CALL(name, __VA_ARGS__))

static long true_time_ns(void)
{
    struct timespec now;
    OK(syscall(SYS_clock_gettime, CLOCK_MONOTONIC, &now));
    return now.tv_sec * SECOND + now.tv_nsec;
}

/* Half, since the two clocks need not run at quite the same rate. */
#define TIMES_OUT(result, clock, name, ...)                        \
    do {                                                           \
        const long began = true_time_ns();                         \
        const struct timespec at = deadline_in(clock, PATIENCE);   \
        EXPECT_EQ(error_of(CALL(name, __VA_ARGS__, &at)), result); \
        EXPECT(true_time_ns() - began >= PATIENCE / 2);            \
    } while (0)

static pthread_mutex_t mutex;
static pthread_cond_t cond, steady_cond;
static pthread_rwlock_t rwlock;
static pthread_barrier_t barrier;
static pthread_spinlock_t spin;
static sem_t sem;
static mtx_t mtx;
static cnd_t cnd;
static bool signalled;

static void initialise(void)
{
    pthread_condattr_t steady;
    OK(pthread_condattr_init(&steady));
    OK(pthread_condattr_setclock(&steady, CLOCK_MONOTONIC));
    MUST(pthread_mutex_init, &mutex, NULL);
    MUST(pthread_cond_init, &cond, NULL);
    MUST(pthread_cond_init, &steady_cond, &steady);
    MUST(pthread_rwlock_init, &rwlock, NULL);
    MUST(pthread_barrier_init, &barrier, NULL, 2);
    MUST(pthread_spin_init, &spin, PTHREAD_PROCESS_PRIVATE);
    MUST(sem_init, &sem, 0, 1);
    MUST(mtx_init, &mtx, mtx_timed);
    MUST(cnd_init, &cnd);
}

static void destroy(void)
{
    MUST(pthread_mutex_destroy, &mutex);
    MUST(pthread_cond_destroy, &cond);
    MUST(pthread_cond_destroy, &steady_cond);
    MUST(pthread_rwlock_destroy, &rwlock);
    MUST(pthread_barrier_destroy, &barrier);
    MUST(pthread_spin_destroy, &spin);
    MUST(sem_destroy, &sem);
    CALL(mtx_destroy, &mtx);
    CALL(cnd_destroy, &cnd);
}

static int fail_to_get_anything(void *unused)
{
    (void)unused;
    int value = 1;
    MUST(sem_getvalue, &sem, &value);
    EXPECT_EQ(value, 0);
    EXPECT_EQ(CALL(pthread_mutex_trylock, &mutex), EBUSY);
    EXPECT_EQ(CALL(pthread_rwlock_tryrdlock, &rwlock), EBUSY);
    EXPECT_EQ(CALL(pthread_rwlock_trywrlock, &rwlock), EBUSY);
    EXPECT_EQ(CALL(pthread_spin_trylock, &spin), EBUSY);
    EXPECT_EQ(error_of(CALL(sem_trywait, &sem)), EAGAIN);
    EXPECT_EQ(CALL(mtx_trylock, &mtx), thrd_busy);
    TIMES_OUT(ETIMEDOUT, CLOCK_REALTIME, sem_timedwait, &sem);
    if (!all_timed_calls)
        return 0;
    TIMES_OUT(ETIMEDOUT, CLOCK_REALTIME, pthread_mutex_timedlock, &mutex);
    TIMES_OUT(ETIMEDOUT, CLOCK_REALTIME, pthread_rwlock_timedrdlock, &rwlock);
    TIMES_OUT(ETIMEDOUT, CLOCK_REALTIME, pthread_rwlock_timedwrlock, &rwlock);
    TIMES_OUT(thrd_timedout, CLOCK_REALTIME, mtx_timedlock, &mtx);
    for (clockid_t clock = CLOCK_REALTIME; clock <= CLOCK_MONOTONIC; clock++) {
        TIMES_OUT(ETIMEDOUT, clock, pthread_mutex_clocklock, &mutex, clock);
        TIMES_OUT(ETIMEDOUT, clock, pthread_rwlock_clockrdlock, &rwlock, clock);
        TIMES_OUT(ETIMEDOUT, clock, pthread_rwlock_clockwrlock, &rwlock, clock);
        TIMES_OUT(ETIMEDOUT, clock, sem_clockwait, &sem, clock);
    }
    return 0;
}

static void hear_no_signal(void)
{
    TIMES_OUT(ETIMEDOUT, CLOCK_REALTIME, pthread_cond_timedwait, &cond, &mutex);
    TIMES_OUT(ETIMEDOUT, CLOCK_MONOTONIC, pthread_cond_timedwait, &steady_cond, &mutex);
    if (!all_timed_calls)
        return;
    for (clockid_t clock = CLOCK_REALTIME; clock <= CLOCK_MONOTONIC; clock++)
        TIMES_OUT(ETIMEDOUT, clock, pthread_cond_clockwait, &cond, &mutex, clock);
}

#define PASSER(take, give)               \
    static int pass_##take(void *object) \
    {                                    \
        MUST(take, object);              \
        return CALL(give, object);       \
    }
PASSER(pthread_mutex_lock, pthread_mutex_unlock)
PASSER(pthread_rwlock_rdlock, pthread_rwlock_unlock)
PASSER(pthread_rwlock_wrlock, pthread_rwlock_unlock)
PASSER(sem_wait, sem_post)
PASSER(mtx_lock, mtx_unlock)

static void keep_others_waiting(void)
{
    MUST(mtx_lock, &mtx);
    MUST(pthread_mutex_lock, &mutex);
    MUST(pthread_rwlock_wrlock, &rwlock);
    MUST(pthread_spin_lock, &spin);
    MUST(sem_wait, &sem);
    OK(elsewhere(fail_to_get_anything, NULL));
    struct task waiters[5];
    task_block(&waiters[0], pass_pthread_mutex_lock, &mutex);
    task_block(&waiters[1], pass_pthread_rwlock_rdlock, &rwlock);
    task_block(&waiters[2], pass_pthread_rwlock_wrlock, &rwlock);
    task_block(&waiters[3], pass_sem_wait, &sem);
    task_block(&waiters[4], pass_mtx_lock, &mtx);
    MUST(mtx_unlock, &mtx);
    MUST(sem_post, &sem);
    MUST(pthread_spin_unlock, &spin);
    MUST(pthread_rwlock_unlock, &rwlock);
    MUST(pthread_mutex_unlock, &mutex);
    for (int i = 0; i < COUNT(waiters); i++)
        OK(task_finish(&waiters[i]));
}

static int signal_and_meet(void *unused)
{
    (void)unused;
    MUST(pthread_mutex_lock, &mutex);
    signalled = true;
    MUST(pthread_cond_signal, &cond);
    MUST(pthread_cond_broadcast, &cond);
    MUST(pthread_mutex_unlock, &mutex);
    CALL(pthread_barrier_wait, &barrier);
    MUST(mtx_lock, &mtx);
    signalled = false;
    MUST(cnd_signal, &cnd);
    MUST(cnd_broadcast, &cnd);
    return CALL(mtx_unlock, &mtx);
}

static void wait_for_signals(void)
{
    struct task signaller;
    MUST(mtx_lock, &mtx);
    MUST(pthread_mutex_trylock, &mutex);
    task_start(&signaller, signal_and_meet, NULL);
    while (!signalled)
        MUST(pthread_cond_wait, &cond, &mutex);
    MUST(pthread_mutex_unlock, &mutex);
    CALL(pthread_barrier_wait, &barrier);
    while (signalled)
        MUST(cnd_wait, &cnd, &mtx);
    OK(task_finish(&signaller));

    MUST(pthread_mutex_trylock, &mutex);
    hear_no_signal();
    MUST(pthread_mutex_unlock, &mutex);
    if (all_timed_calls)
        TIMES_OUT(thrd_timedout, CLOCK_REALTIME, cnd_timedwait, &cnd, &mtx);
    MUST(mtx_unlock, &mtx);
}

static int lock_both(void *unused)
{
    (void)unused;
    MUST(pthread_rwlock_wrlock, &rwlock);
    CALL(pthread_barrier_wait, &barrier);
    return CALL(pthread_mutex_lock, &mutex);
}

static void deadlock(void)
{
    struct task other;
    MUST(pthread_mutex_lock, &mutex);
    task_start(&other, lock_both, NULL);
    CALL(pthread_barrier_wait, &barrier);
    MUST(pthread_rwlock_rdlock, &rwlock);
}

int main(int argc, char **argv)
{
    const char *mode = argc > 1 ? argv[1] : "";
    all_timed_calls = strcmp(mode, "faketime") != 0;
    initialise();
    if (strcmp(mode, "deadlock") == 0)
        deadlock();
    keep_others_waiting();
    wait_for_signals();
    destroy();
    for (int i = 0; i < call_count; i++)
        printf("made %s\n", calls[i]);
    for (enum family family = MUTEX; lockshim_algorithm && family < FAMILIES; family++)
        printf("ran %s %s\n", tables[family].name, lockshim_algorithm(tables[family].name));
    return fflush(stdout);
}
