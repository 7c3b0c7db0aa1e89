/* Correct programs with every kind of call, and many threads. */
#include "tests/shake/scene.h"

#include <linux/futex.h>
#include <sys/syscall.h>
#include <threads.h>

enum {
    CROWD = 300
};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_barrier_t barrier;
static atomic_int serials;
static int total;

THREAD(meet_twice)
{
    for (int round = 1; round <= 2; round++) {
        LOCKED(&lock, total++);
        /* NOLINTNEXTLINE(bugprone-posix-return) */
        serials += pthread_barrier_wait(&barrier) == PTHREAD_BARRIER_SERIAL_THREAD;
        LOCKED(&lock, EXPECT(total >= round * CROWD));
    }
    return NULL;
}

SCENE(hundreds_of_threads, "slow")
{
    static pthread_t threads[CROWD];
    pthread_barrier_init(&barrier, NULL, CROWD);
    for (int i = 0; i < CROWD; i++)
        threads[i] = spawn(meet_twice, 0);
    for (int i = 0; i < CROWD; i++)
        join(threads[i]);
    EXPECT(serials == 2 && pthread_barrier_destroy(&barrier) == 0);
}

static atomic_int inside;

THREAD(be_alone)
{
    for (int i = 0; i < 20; i++) {
        LOCKED(&lock, total++);
        EXPECT(++inside == 1);
        for (volatile int delay = 0; delay < 5000; delay++)
            continue;
        inside--;
    }
    return NULL;
}

/* Correct only because no two threads run at once, so it proves that the scheduler is in effect. */
SCENE(one_at_a_time, "--no-steps")
{
    TOGETHER(be_alone, be_alone, be_alone);
}

static pthread_once_t once = PTHREAD_ONCE_INIT;
static pthread_spinlock_t spin;
static pthread_key_t key;
static int spun;

static void add_one(void)
{
    LOCKED(&lock, total++);
}

static void add_at_exit(void *value)
{
    (void)value;
    add_one();
}

THREAD(use_the_rest)
{
    errno = EDOM;
    pthread_once(&once, add_one);
    pthread_spin_lock(&spin);
    LOCKED(&lock, EXPECT(total >= 1));
    spun++;
    pthread_spin_unlock(&spin);
    EXPECT(errno == EDOM && pthread_join(pthread_self(), NULL) == EDEADLK);
    pthread_setspecific(key, &key);
    pthread_exit(NULL);
}

SCENE(once_spin_and_keys, "")
{
    pthread_spin_init(&spin, PTHREAD_PROCESS_PRIVATE);
    pthread_key_create(&key, add_at_exit);
    TOGETHER(use_the_rest, use_the_rest, use_the_rest);
    EXPECT(total == 4 && spun == 3);
}

static mtx_t c11_lock;
static cnd_t c11_changed;

static int count_in_c11(void *argument)
{
    (void)argument;
    thrd_yield();
    thrd_sleep(&(struct timespec){0, 1000}, NULL);
    mtx_lock(&c11_lock);
    total++;
    cnd_signal(&c11_changed);
    mtx_unlock(&c11_lock);
    return 7;
}

SCENE(c11, "")
{
    mtx_init(&c11_lock, mtx_plain);
    cnd_init(&c11_changed);
    thrd_t threads[2];
    for (int i = 0; i < 2; i++)
        EXPECT(thrd_create(&threads[i], count_in_c11, NULL) == thrd_success);
    mtx_lock(&c11_lock);
    while (total < 2)
        cnd_wait(&c11_changed, &c11_lock);
    mtx_unlock(&c11_lock);
    cnd_destroy(&c11_changed);
    for (int i = 0, result = 0; i < 2; i++)
        EXPECT(thrd_join(threads[i], &result) == thrd_success && result == 7);
}

static atomic_int word;

THREAD(count_under_futex)
{
    for (int i = 0; i < 3; i++) {
        while (atomic_exchange(&word, 1) != 0)
            EXPECT(syscall(SYS_futex, &word, FUTEX_WAIT_PRIVATE, 1, NULL) == 0 || errno == EAGAIN);
        const int seen = total;
        sched_yield();
        total = seen + 1;
        word = 0;
        EXPECT(syscall(SYS_futex, &word, FUTEX_WAKE_PRIVATE, 1) <= 1);
    }
    return NULL;
}

SCENE(futexes, "")
{
    TOGETHER(count_under_futex, count_under_futex, count_under_futex);
    EXPECT(total == 9);
    EXPECT(syscall(SYS_futex, 8, FUTEX_WAIT_PRIVATE, 0, NULL) == -1 && errno == EFAULT);
}

THREAD(outlive_main)
{
    add_one();
    return NULL;
}

static void expect_both(void)
{
    EXPECT(total == 2);
}

SCENE(main_exits_first, "")
{
    atexit(expect_both);
    pthread_detach(spawn(outlive_main, 0));
    pthread_detach(spawn(outlive_main, 0));
    pthread_exit(NULL);
}
