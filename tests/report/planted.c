/* Contention of a known size, one scene per argument. A holder keeps its lock until every waiter
 * is asleep in the kernel, and HOLD_US longer. */
#include <pthread.h>
#include <semaphore.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#define KEPT __attribute__((noinline))

enum {
    WAITERS = 3,
    HOLD_US = 20000
};

pthread_mutex_t cache_lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_mutex_t shards[4];
static pthread_rwlock_t config_lock = PTHREAD_RWLOCK_INITIALIZER;
static sem_t jobs;
static volatile int work;

static struct waiter {
    pthread_t thread;
    atomic_int tid;
    void (*wait)(void *);
    void *object;
} waiters[WAITERS];

static void *run_waiter(void *argument)
{
    struct waiter *waiter = argument;
    pthread_setname_np(pthread_self(), "w\033[2J<b>");
    waiter->tid = (int)syscall(SYS_gettid);
    waiter->wait(waiter->object);
    return NULL;
}

static int sleeps_on(const struct waiter *waiter)
{
    char path[64];
    char line[256] = "";
    snprintf(path, sizeof path, "/proc/self/task/%d/syscall", waiter->tid);
    FILE *file = fopen(path, "r");
    if (!file)
        return 0;
    char *rest = fgets(line, sizeof line, file);
    fclose(file);
    return rest && strtol(line, &rest, 10) == SYS_futex &&
           strtoul(rest, NULL, 16) - (unsigned long)waiter->object < sizeof(pthread_rwlock_t);
}

KEPT static void gather(void (*wait)(void *), void *object)
{
    for (int i = 0; i < WAITERS; i++) {
        waiters[i] = (struct waiter){.wait = wait, .object = object};
        pthread_create(&waiters[i].thread, NULL, run_waiter, &waiters[i]);
        while (!sleeps_on(&waiters[i]))
            usleep(500);
    }
    usleep(HOLD_US);
}

static void disperse(void)
{
    for (int i = 0; i < WAITERS; i++)
        pthread_join(waiters[i].thread, NULL);
}

__attribute__((always_inline)) static inline void count_hit(pthread_mutex_t *mutex)
{
    pthread_mutex_lock(mutex); /* line: count_hit */
    work++;
    pthread_mutex_unlock(mutex);
}

KEPT static void look_up(void *mutex)
{
    count_hit(mutex); /* line: look_up */
    work++;
}

KEPT static void sweep(pthread_mutex_t *mutex)
{
    pthread_mutex_lock(mutex);
    gather(look_up, mutex);
    pthread_mutex_unlock(mutex); /* line: sweep */
    disperse();
}

/* Optimised, this jumps to the unlock and so is in no stack. */
KEPT void ends_by_unlocking(void)
{
    pthread_mutex_lock(&shards[0]);
    gather(look_up, &shards[0]);
    pthread_mutex_unlock(&shards[0]);
}

KEPT static pthread_mutex_t *new_bucket(void)
{
    pthread_mutex_t *mutex = malloc(sizeof *mutex);
    pthread_mutex_init(mutex, NULL); /* line: new_bucket */
    return mutex;
}

KEPT static void renew_as_session(pthread_mutex_t *mutex)
{
    pthread_mutex_destroy(mutex);
    pthread_mutex_init(mutex, NULL); /* line: renew_as_session */
    work++;
}

KEPT static void read_config(void *lock)
{
    pthread_rwlock_rdlock(lock);
    pthread_rwlock_unlock(lock);
}

KEPT static void await_job(void *semaphore)
{
    sem_wait(semaphore);
    work++;
}

static void play_everything(void)
{
    for (int i = 0; i < 4; i++)
        sweep(&cache_lock);
    sweep(&shards[2]);
    ends_by_unlocking();
    disperse();

    pthread_mutex_t *buckets[] = {new_bucket(), new_bucket()};
    sweep(buckets[0]);
    sweep(buckets[1]);
    renew_as_session(buckets[0]);
    sweep(buckets[0]);
    free(buckets[0]);
    free(buckets[1]);

    pthread_rwlock_wrlock(&config_lock);
    gather(read_config, &config_lock);
    pthread_rwlock_unlock(&config_lock);
    disperse();

    sem_init(&jobs, 0, 0);
    gather(await_job, &jobs);
    for (int i = 0; i < WAITERS; i++)
        sem_post(&jobs);
    disperse();
}

static void *relay(void *unused)
{
    for (;;) {
        pthread_mutex_lock(&cache_lock);
        usleep(300);
        pthread_mutex_unlock(&cache_lock);
        usleep(1);
    }
    return unused;
}

int main(int argc, char **argv)
{
    alarm(60);
    const char *scene = argc > 1 ? argv[1] : "";
    if (strcmp(scene, "everything") == 0) {
        play_everything();
    } else if (strcmp(scene, "fork") == 0) {
        pid_t child = fork();
        sweep(&cache_lock);
        if (child)
            waitpid(child, NULL, 0);
    } else if (strcmp(scene, "hang") == 0 || strcmp(scene, "crowd") == 0) {
        static pthread_mutex_t long_named __asm__(
            "größte_lock_with_a_name_that_fills_most_of_a_line");
        pthread_mutex_t *last = *scene == 'h' ? &cache_lock : &long_named;
        if (last == &long_named) {
            play_everything();
            sweep(last);
        }
        pthread_mutex_lock(last);
        gather(look_up, last);
        printf("%d\n", getpid());
        fflush(stdout);
        pause();
    } else if (strcmp(scene, "relay") == 0) {
        for (int i = 0; i < WAITERS; i++)
            pthread_create(&waiters[i].thread, NULL, relay, NULL);
        printf("%d\n", getpid());
        fflush(stdout);
        pause();
    } else if (strcmp(scene, "quiet") == 0) {
        look_up(&cache_lock);
    } else {
        sweep(&cache_lock);
        if (strcmp(scene, "crash") == 0)
            raise(SIGSEGV);
    }
    return argc > 2 ? (int)strtol(argv[2], NULL, 10) : 0;
}
