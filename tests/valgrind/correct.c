/* Scenes without a fault. In each, one primitive alone orders the accesses to the data. */
#include "scenes.h"

#include <linux/futex.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <threads.h>
#include <unistd.h>

static pthread_mutex_t *mutex;
static pthread_cond_t *cond;
static pthread_rwlock_t *rwlock;
static pthread_barrier_t *barrier;
static sem_t *sems;
static pthread_spinlock_t spin;
static volatile int data;
static volatile int slots[THREADS];

enum {
    SHARED_MUTEX = 1,
    ROBUST_MUTEX = 2,
    RECURSIVE_MUTEX = 4,
    SHARED_OTHERS = 8
};

/* On the heap, so that memcheck knows which bytes glibc leaves uninitialised. */
static void play(void (*part)(int), int flags)
{
    const int shared = (flags & SHARED_OTHERS) != 0;
    pthread_mutexattr_t mutex_attributes;
    pthread_mutexattr_init(&mutex_attributes);
    pthread_mutexattr_setpshared(&mutex_attributes, (flags & SHARED_MUTEX) != 0);
    pthread_mutexattr_setrobust(&mutex_attributes, (flags & ROBUST_MUTEX) != 0);
    if (flags & RECURSIVE_MUTEX)
        pthread_mutexattr_settype(&mutex_attributes, PTHREAD_MUTEX_RECURSIVE);
    pthread_mutex_init(mutex = malloc(sizeof *mutex), &mutex_attributes);
    pthread_condattr_t cond_attributes;
    pthread_condattr_init(&cond_attributes);
    pthread_condattr_setpshared(&cond_attributes, shared);
    pthread_cond_init(cond = malloc(sizeof *cond), &cond_attributes);
    pthread_rwlockattr_t rwlock_attributes;
    pthread_rwlockattr_init(&rwlock_attributes);
    pthread_rwlockattr_setpshared(&rwlock_attributes, shared);
    pthread_rwlock_init(rwlock = malloc(sizeof *rwlock), &rwlock_attributes);
    pthread_barrierattr_t barrier_attributes;
    pthread_barrierattr_init(&barrier_attributes);
    pthread_barrierattr_setpshared(&barrier_attributes, shared);
    pthread_barrier_init(barrier = malloc(sizeof *barrier), &barrier_attributes, THREADS);
    sems = malloc(THREADS * sizeof *sems);
    for (int i = 0; i < THREADS; i++)
        sem_init(&sems[i], shared, i == 0);

    data = 0;
    together(THREADS, part);
    REQUIRE(data == THREADS * ROUNDS);

    REQUIRE(pthread_cond_destroy(cond) == 0 && pthread_mutex_destroy(mutex) == 0);
    REQUIRE(pthread_rwlock_destroy(rwlock) == 0 && pthread_barrier_destroy(barrier) == 0);
    for (int i = 0; i < THREADS; i++)
        sem_destroy(&sems[i]);
    void *const blocks[] = {mutex, cond, rwlock, barrier, sems};
    for (int i = 0; i < 5; i++)
        free(blocks[i]);
}

/* Writes over the place where this thread's queue node was. */
static __attribute__((noinline)) void use_stack(void)
{
    volatile long words[256];
    for (int i = 0; i < 256; i++)
        words[i] = i;
    REQUIRE(words[1] == 1);
}

static void count_under_mutex(int me)
{
    struct timespec at;
    for (int round = 0; round < ROUNDS; round++) {
        if (me == 0 && round % 2)
            REQUIRE(pthread_mutex_timedlock(mutex, in_an_hour(CLOCK_REALTIME, &at)) == 0);
        else if (me != 1 || pthread_mutex_trylock(mutex) != 0)
            pthread_mutex_lock(mutex);
        data++;
        linger();
        pthread_mutex_unlock(mutex);
        use_stack();
    }
}

static void count_recursively(int me)
{
    static pthread_mutex_t never_initialised = PTHREAD_RECURSIVE_MUTEX_INITIALIZER_NP;
    for (int round = 0; round < ROUNDS; round++) {
        pthread_mutex_lock(mutex);
        pthread_mutex_lock(&never_initialised);
        pthread_mutex_lock(me % 2 ? mutex : &never_initialised);
        linger();
        pthread_mutex_unlock(me % 2 ? mutex : &never_initialised);
        data++;
        pthread_mutex_unlock(&never_initialised);
        pthread_mutex_unlock(mutex);
    }
}

/* On a condvar of its own: glibc passes on a signal that meets a time-out, without the mutex, and
 * Helgrind reports that. */
static void time_out(void)
{
    pthread_cond_t unsignalled;
    pthread_cond_init(&unsignalled, NULL);
    REQUIRE(pthread_cond_timedwait(&unsignalled, mutex, &(struct timespec){1, 0}) != 0);
    pthread_cond_destroy(&unsignalled);
}

static void take_turns(int me)
{
    struct timespec at;
    for (int round = 0; round < ROUNDS; round++) {
        pthread_mutex_lock(mutex);
        if (round == 0)
            time_out();
        while (data % THREADS != me)
            if (round % 2)
                pthread_cond_wait(cond, mutex);
            else
                pthread_cond_timedwait(cond, mutex, in_an_hour(CLOCK_REALTIME, &at));
        data++;
        pthread_cond_signal(cond);
        pthread_cond_broadcast(cond);
        pthread_mutex_unlock(mutex);
        use_stack();
    }
}

static void read_and_write(int me)
{
    for (int round = 0; round < ROUNDS; round++) {
        /* Once, enough reads in a row for a lock to start favouring them. */
        for (int reads = round == 1 ? 300 : 1; reads > 0; reads--) {
            if (me != 0 || pthread_rwlock_tryrdlock(rwlock) != 0)
                pthread_rwlock_rdlock(rwlock);
            slots[me] = data;
            if (reads == 1)
                linger();
            pthread_rwlock_unlock(rwlock);
        }
        if (me != 1 || pthread_rwlock_trywrlock(rwlock) != 0)
            pthread_rwlock_wrlock(rwlock);
        data++;
        linger();
        pthread_rwlock_unlock(rwlock);
    }
}

static void work_in_phases(int me)
{
    for (int round = 0; round < ROUNDS; round++) {
        slots[me] = round;
        if (pthread_barrier_wait(barrier) != 0)
            data += THREADS;
        REQUIRE(slots[(me + 1) % THREADS] == round);
        pthread_barrier_wait(barrier);
        use_stack();
    }
}

static void pass_token(int me)
{
    for (int round = 0; round < ROUNDS; round++) {
        REQUIRE(sem_wait(&sems[me]) == 0);
        data++;
        sem_post(&sems[(me + 1) % THREADS]);
        use_stack();
    }
}

static void count_under_spin(int me)
{
    (void)me;
    for (int round = 0; round < ROUNDS; round++) {
        pthread_spin_lock(&spin);
        data++;
        pthread_spin_unlock(&spin);
    }
}

static void take_token_otherwise(int me)
{
    struct timespec at;
    for (int round = 0; round < ROUNDS; round++) {
        if (sem_trywait(&sems[me]) != 0)
            REQUIRE(sem_clockwait(&sems[me], CLOCK_MONOTONIC, in_an_hour(CLOCK_MONOTONIC, &at)) ==
                    0);
        data++;
        sem_post(&sems[(me + 1) % THREADS]);
    }
}

static void lock_by_clock(int me)
{
    struct timespec at;
    for (int round = 0; round < ROUNDS; round++) {
        pthread_mutex_clocklock(mutex, CLOCK_MONOTONIC, in_an_hour(CLOCK_MONOTONIC, &at));
        slots[0] = me;
        pthread_mutex_unlock(mutex);
        pthread_rwlock_timedwrlock(rwlock, in_an_hour(CLOCK_REALTIME, &at));
        data++;
        pthread_rwlock_unlock(rwlock);
    }
}

static pthread_mutex_t pool_mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t pool_cond = PTHREAD_COND_INITIALIZER;
static int idle_workers;
static bool closing;

static void leave_pool(void *context)
{
    void (*const *cleanup)(void) = context;
    if (cleanup)
        (*cleanup)();
    pthread_mutex_unlock(&pool_mutex);
}

static void *idle(void *cleanup)
{
    pthread_mutex_lock(&pool_mutex);
    pthread_cleanup_push(leave_pool, cleanup);
    idle_workers++;
    while (!closing)
        pthread_cond_wait(&pool_cond, &pool_mutex);
    pthread_cleanup_pop(1);
    return NULL;
}

void cancel_a_waiter(void (*cleanup)(void))
{
    pthread_t victim;
    pthread_t other;
    idle_workers = closing = 0;
    pthread_create(&victim, NULL, idle, &cleanup);
    pthread_create(&other, NULL, idle, NULL);
    for (int seen = 0; seen < 2; linger()) {
        pthread_mutex_lock(&pool_mutex);
        seen = idle_workers;
        pthread_mutex_unlock(&pool_mutex);
    }
    pthread_cancel(victim);
    pthread_join(victim, NULL);
    pthread_mutex_lock(&pool_mutex);
    closing = true;
    pthread_cond_broadcast(&pool_cond);
    pthread_mutex_unlock(&pool_mutex);
    pthread_join(other, NULL);
}

static void mutexes(void)
{
    play(count_under_mutex, 0);
    play(count_recursively, RECURSIVE_MUTEX);
}

static void condvars(void)
{
    play(take_turns, 0);
}

static void rwlocks(void)
{
    play(read_and_write, 0);
}

static void barriers(void)
{
    play(work_in_phases, 0);
}

static void semaphores(void)
{
    play(pass_token, 0);
}

static void left_to_glibc(void)
{
    play(count_under_mutex, ROBUST_MUTEX);
    play(take_turns, SHARED_MUTEX);
    play(take_turns, SHARED_OTHERS);
    play(read_and_write, SHARED_OTHERS);
    play(work_in_phases, SHARED_OTHERS);
    play(pass_token, SHARED_OTHERS);
    pthread_spin_init(&spin, 0);
    play(count_under_spin, 0);
    pthread_spin_destroy(&spin);
}

static void newer_calls(void)
{
    play(take_token_otherwise, 0);
    play(lock_by_clock, 0);
}

static void cancellation(void)
{
    cancel_a_waiter(linger);
}

static void do_nothing(void)
{
}

static void block_without_a_lock(int me)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    static const int word;
    const struct timespec briefly = {0, 1000};
    for (int round = 0; round < ROUNDS; round++) {
        pthread_once(&once, do_nothing);
        syscall(SYS_futex, &word, me == 0 ? FUTEX_WAKE : FUTEX_WAIT, me == 0, &briefly, NULL, 0);
        for (int turn = 0; turn < 3; turn++)
            thrd_yield();
    }
}

static void observed_calls(void)
{
    together(THREADS, block_without_a_lock);
}

const struct scene correct_scenes[] = {
    {"mutexes", mutexes},
    {"condvars", condvars},
    {"rwlocks", rwlocks},
    {"barriers", barriers},
    {"semaphores", semaphores},
    {"left-to-glibc", left_to_glibc},
    {"newer-calls", newer_calls},
    {"cancellation", cancellation},
    {"observed-calls", observed_calls},
    {NULL, NULL},
};
