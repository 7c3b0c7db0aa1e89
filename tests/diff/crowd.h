/* Makes an exact number of threads wait for a mutex, however loaded the machine is. */
#ifndef TESTS_DIFF_CROWD_H
#define TESTS_DIFF_CROWD_H

#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

struct waiter {
    pthread_t thread;
    void (*take)(void);
    atomic_long tid;
};

static void *be_waiter(void *argument)
{
    struct waiter *const waiter = argument;
    waiter->tid = syscall(SYS_gettid);
    waiter->take();
    return NULL;
}

static int is_asleep(long tid)
{
    char text[512];
    snprintf(text, sizeof text, "/proc/self/task/%ld/stat", tid);
    FILE *const file = fopen(text, "r");
    if (!file)
        return 0;
    const int asleep = fgets(text, sizeof text, file) && strstr(text, ") S ");
    fclose(file);
    return asleep;
}

/* `take` locks a mutex that the caller holds. Returns once the new thread waits there. */
static void start_waiter(struct waiter *waiter, void (*take)(void))
{
    waiter->take = take;
    waiter->tid = 0;
    if (pthread_create(&waiter->thread, NULL, be_waiter, waiter) != 0)
        abort();
    for (int looks = 0; looks < 3; usleep(1000))
        looks = is_asleep(waiter->tid) ? looks + 1 : 0;
}

static inline __attribute__((always_inline)) void contend(pthread_mutex_t *mutex,
                                                          void (*take)(void), int times)
{
    for (int i = 0; i < times; i++) {
        struct waiter waiter;
        pthread_mutex_lock(mutex);
        start_waiter(&waiter, take);
        pthread_mutex_unlock(mutex);
        pthread_join(waiter.thread, NULL);
    }
}

#define TAKER(name, mutex)           \
    static void name(void)           \
    {                                \
        pthread_mutex_lock(mutex);   \
        pthread_mutex_unlock(mutex); \
    }

#endif
