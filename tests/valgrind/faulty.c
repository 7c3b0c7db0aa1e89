/* Scenes with one fault each. The races sit next to a primitive that does not order them. */
#include "scenes.h"

#include <errno.h>
#include <stdlib.h>

static pthread_mutex_t first = PTHREAD_MUTEX_INITIALIZER;
static pthread_mutex_t second = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t cond = PTHREAD_COND_INITIALIZER;
static pthread_rwlock_t rwlock = PTHREAD_RWLOCK_INITIALIZER;
static pthread_barrier_t barrier;
static sem_t sem;
static volatile long data;

/* Defines a scene for two threads, numbered by `me`. */
#define DUET(name)                \
    static void name##_part(int); \
    static void name(void)        \
    {                             \
        together(2, name##_part); \
    }                             \
    static void name##_part(int me)

/* Thread 0 writes, then thread 1. */
static void race_on(volatile long *word, int me)
{
    await(10 * me);
    *word = me;
    reach(10 + me);
    await(11);
}

DUET(different_mutexes)
{
    await(me);
    pthread_mutex_lock(me ? &second : &first);
    data++;
    pthread_mutex_unlock(me ? &second : &first);
    reach(me + 1);
    await(2);
}

DUET(after_contention)
{
    for (int round = 0; round < ROUNDS; round++) {
        pthread_mutex_lock(&first);
        linger();
        pthread_mutex_unlock(&first);
    }
    race_on(&data, me);
}

DUET(after_failed_try)
{
    if (me == 0) {
        pthread_mutex_lock(&first);
        data++;
        pthread_mutex_unlock(&first);
        pthread_mutex_lock(&first);
        reach(1);
        await(2);
        pthread_mutex_unlock(&first);
    } else {
        await(1);
        REQUIRE(pthread_mutex_trylock(&first) == EBUSY);
        data++;
        reach(2);
    }
}

DUET(two_readers)
{
    await(me);
    pthread_rwlock_rdlock(&rwlock);
    data++;
    pthread_rwlock_unlock(&rwlock);
    reach(me + 1);
    await(2);
}

static void use_never_destroyed(int me)
{
    (void)me;
    pthread_mutex_lock(&first);
    linger();
    pthread_mutex_unlock(&first);
}

static void write_over_mutex(int me)
{
    race_on((volatile long *)&first + 1, me);
}

static void where_a_lock_was(void)
{
    together(THREADS, use_never_destroyed);
    together(2, write_over_mutex);
}

static void write_in_one_phase(int me)
{
    pthread_barrier_wait(&barrier);
    race_on(&data, me);
    pthread_barrier_wait(&barrier);
}

static void within_a_phase(void)
{
    pthread_barrier_init(&barrier, NULL, 2);
    together(2, write_in_one_phase);
}

static void write_after_post(int me)
{
    REQUIRE((me ? sem_wait(&sem) : sem_post(&sem)) == 0);
    race_on(&data, me);
}

static void after_post(void)
{
    sem_init(&sem, 0, 0);
    together(2, write_after_post);
}

DUET(after_signal)
{
    static bool ready;
    await(1 - me);
    pthread_mutex_lock(&first);
    if (me == 0) {
        ready = true;
        pthread_cond_signal(&cond);
    } else {
        reach(1);
        /* NOLINTNEXTLINE(bugprone-infinite-loop): the other thread sets it. */
        while (!ready)
            pthread_cond_wait(&cond, &first);
    }
    pthread_mutex_unlock(&first);
    race_on(&data, me);
}

static void write_second(void)
{
    race_on(&data, 1);
}

DUET(after_cancellation)
{
    if (me == 0)
        race_on(&data, 0);
    else
        cancel_a_waiter(write_second);
}

static void nest(pthread_mutex_t *outer, pthread_mutex_t *inner)
{
    pthread_mutex_lock(outer);
    pthread_mutex_lock(inner);
    pthread_mutex_unlock(inner);
    pthread_mutex_unlock(outer);
}

static void inversion(void)
{
    nest(&first, &second);
    nest(&second, &first);
}

static void inversion_in_wait(void)
{
    pthread_mutex_lock(&first);
    pthread_mutex_lock(&second);
    pthread_cond_timedwait(&cond, &first, &(struct timespec){1, 0});
    pthread_mutex_unlock(&second);
    pthread_mutex_unlock(&first);
}

DUET(foreign_unlock)
{
    await(me);
    REQUIRE((me ? pthread_mutex_unlock(&first) : pthread_mutex_lock(&first)) == 0);
    reach(me + 1);
    await(2);
}

static void destroy_held(void)
{
    pthread_mutex_init(&first, NULL);
    pthread_mutex_lock(&first);
    REQUIRE(pthread_mutex_destroy(&first) == EBUSY);
}

static void destroy_held_rwlock(void)
{
    pthread_rwlock_init(&rwlock, NULL);
    pthread_rwlock_wrlock(&rwlock);
    pthread_rwlock_destroy(&rwlock);
}

static void relock(void)
{
    static pthread_mutex_t checked = PTHREAD_ERRORCHECK_MUTEX_INITIALIZER_NP;
    pthread_mutex_lock(&checked);
    REQUIRE(pthread_mutex_lock(&checked) == EDEADLK);
    pthread_mutex_unlock(&checked);
}

static void use_after_free(void)
{
    pthread_mutex_t *volatile mutex = calloc(1, sizeof(pthread_mutex_t));
    free(mutex);
    /* NOLINTNEXTLINE(clang-analyzer-unix.Malloc): the fault. */
    (void)pthread_mutex_trylock(mutex);
    data = *(volatile long *)mutex;
}

const struct scene faulty_scenes[] = {
    {"different-mutexes", different_mutexes},
    {"after-contention", after_contention},
    {"after-failed-try", after_failed_try},
    {"two-readers", two_readers},
    {"where-a-lock-was", where_a_lock_was},
    {"within-a-phase", within_a_phase},
    {"after-post", after_post},
    {"after-signal", after_signal},
    {"after-cancellation", after_cancellation},
    {"inversion", inversion},
    {"inversion-in-wait", inversion_in_wait},
    {"foreign-unlock", foreign_unlock},
    {"destroy-held", destroy_held},
    {"destroy-held-rwlock", destroy_held_rwlock},
    {"relock", relock},
    {"use-after-free", use_after_free},
    {NULL, NULL},
};
