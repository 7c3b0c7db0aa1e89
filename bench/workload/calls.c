/* One thread repeats a pair of calls that never waits. `call` picks the pair. */
#undef WITH_NSYNC /* which lacks most of them */
#include "bench/workload/workload.h"

#include <semaphore.h>

enum {
    BATCH = 64
};

static pthread_mutex_t recursive = PTHREAD_RECURSIVE_MUTEX_INITIALIZER_NP;
static pthread_mutex_t fresh;
static pthread_rwlock_t rwlock = PTHREAD_RWLOCK_INITIALIZER;
static pthread_cond_t cond = PTHREAD_COND_INITIALIZER;
static sem_t sem;

static int lock_recursive(void)
{
    const int error = pthread_mutex_lock(&recursive);
    return error | pthread_mutex_unlock(&recursive);
}

static int lock_to_read(void)
{
    const int error = pthread_rwlock_rdlock(&rwlock);
    return error | pthread_rwlock_unlock(&rwlock);
}

static int post_and_wait(void)
{
    const int error = sem_post(&sem);
    return error | sem_wait(&sem);
}

static int signal_nobody(void)
{
    const int error = pthread_cond_signal(&cond);
    return error | pthread_cond_broadcast(&cond);
}

static int init_and_destroy(void)
{
    const int error = pthread_mutex_init(&fresh, NULL);
    return error | pthread_mutex_destroy(&fresh);
}

static int (*const pairs[])(void) = {lock_recursive, lock_to_read, post_and_wait, signal_nobody,
                                     init_and_destroy};

static void prepare(void)
{
    require(options.threads == 1, "the calls are for one thread");
    require(options.call < sizeof pairs / sizeof *pairs, "there is no such call");
    sem_init(&sem, 0, 0);
}

static uint64_t run(struct worker *self)
{
    (void)self;
    int (*const pair)(void) = pairs[options.call];
    uint64_t steps = 0;
    int errors = 0;
    do {
        for (int i = 0; i < BATCH; i++)
            errors |= pair();
        steps += BATCH;
    } while (running());
    require(errors == 0, "a call failed");
    return steps;
}

static uint64_t finish(uint64_t steps)
{
    return steps;
}

const struct kernel calls_kernel = {"calls", prepare, run, finish};
