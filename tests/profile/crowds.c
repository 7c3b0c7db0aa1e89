/* More locks, stacks, threads and signals than the tables hold, for limits.sh. */
#include "tests/profile/plant.h"

#include <semaphore.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

pthread_mutex_t busy_lock = PTHREAD_MUTEX_INITIALIZER;
sem_t posted;

static void wait_once_for(pthread_mutex_t *mutex)
{
    pthread_mutex_lock(mutex);
    time_out_on(mutex);
    pthread_mutex_unlock(mutex);
}

static void churn(void)
{
    enum {
        AT_ONCE = 1000
    };
    static pthread_mutex_t *mutexes[AT_ONCE];
    for (int i = 0; i < 1000 * AT_ONCE; i++) {
        pthread_mutex_t **mutex = &mutexes[i % AT_ONCE];
        if (*mutex)
            pthread_mutex_destroy(*mutex);
        free(*mutex);
        *mutex = malloc(sizeof **mutex + i % 200);
        pthread_mutex_init(*mutex, NULL);
        pass_through(*mutex);
    }
    wait_once_for(&busy_lock);
}

static void many_locks(void)
{
    enum {
        COUNT = 200000
    };
    pthread_mutex_t *mutexes = calloc(COUNT, sizeof *mutexes);
    for (int i = 0; i < COUNT; i++)
        wait_once_for(&mutexes[i]);
    free(mutexes);
}

/* Each path through the recursion is a stack, and a lock, of its own. */
FRAME static void branch(int depth)
{
    if (depth == 0) {
        pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
        wait_once_for(&mutex);
        pthread_mutex_destroy(&mutex);
        return;
    }
    branch(depth - 1);
    KEEP_FRAME();
    branch(depth - 1);
    KEEP_FRAME();
}

static void many_stacks(void)
{
    branch(16);
}

static void *brief_life(void *unused)
{
    time_out_on(&busy_lock);
    return unused;
}

static void many_threads(void)
{
    pthread_mutex_lock(&busy_lock);
    for (int round = 0; round < 500; round++) {
        pthread_t threads[6];
        for (int i = 0; i < 6; i++)
            REQUIRE(pthread_create(&threads[i], NULL, brief_life, NULL) == 0);
        for (int i = 0; i < 6; i++)
            pthread_join(threads[i], NULL);
    }
    pthread_mutex_unlock(&busy_lock);
}

enum {
    RACERS = 4,
    RACED_LOCKS = 3000
};
static pthread_mutex_t *raced;

static void *race(void *unused)
{
    for (int i = 0; i < RACED_LOCKS; i++)
        time_out_on(&raced[i]);
    return unused;
}

/* Threads meet the same new locks at once, while the file grows under them. */
static void racing(void)
{
    raced = calloc(RACED_LOCKS, sizeof *raced);
    for (int i = 0; i < RACED_LOCKS; i++)
        pthread_mutex_lock(&raced[i]);
    pthread_t threads[RACERS];
    for (int i = 0; i < RACERS; i++)
        pthread_create(&threads[i], NULL, race, NULL);
    for (int i = 0; i < RACERS; i++)
        pthread_join(threads[i], NULL);
}

enum {
    SIGNALS = 300
};
static atomic_int taken;

FRAME static void post_from_handler(int signal)
{
    (void)signal;
    time_out_on(&busy_lock);
    sem_post(&posted);
    KEEP_FRAME();
}

static void take_posts(void *sem)
{
    while (taken < SIGNALS && sem_wait(sem) == 0)
        taken++;
}

/* Spends its time inside the recorder, so that is where the signals land. */
static void *be_interrupted(void *ready)
{
    const size_t guard = (size_t)getpagesize();
    const size_t bytes = SIGSTKSZ;
    char *stack = mmap(NULL, guard + bytes, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    REQUIRE(mprotect(stack + guard, bytes, PROT_READ | PROT_WRITE) == 0);
    REQUIRE(sigaltstack(&(stack_t){.ss_sp = stack + guard, .ss_size = bytes}, NULL) == 0);
    *(atomic_int *)ready = 1;
    pthread_mutex_t own = PTHREAD_MUTEX_INITIALIZER;
    while (taken < SIGNALS)
        wait_once_for(&own);
    return NULL;
}

static void signals(void)
{
    sem_init(&posted, 0, 0);
    pthread_mutex_lock(&busy_lock);
    sigaction(SIGUSR1, &(struct sigaction){.sa_handler = post_from_handler, .sa_flags = SA_ONSTACK},
              NULL);
    struct waiter taker;
    start_waiter(&taker, take_posts, &posted);
    pthread_t thread;
    atomic_int ready = 0;
    pthread_create(&thread, NULL, be_interrupted, &ready);
    for (int sent = 0; sent < SIGNALS; sent++) {
        while (!ready || taken < sent)
            usleep(20);
        pthread_kill(thread, SIGUSR1);
    }
    pthread_join(thread, NULL);
    join_waiter(&taker);
}

int main(int argc, char **argv)
{
    (void)argc;
    static const struct scenario scenarios[] = {
        {"churn", churn},
        {"many-locks", many_locks},
        {"many-stacks", many_stacks},
        {"many-threads", many_threads},
        {"racing", racing},
        {"signals", signals},
        {NULL, NULL},
    };
    return run_scenario(scenarios, argv);
}
