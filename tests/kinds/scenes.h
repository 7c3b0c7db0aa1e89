/* For C and C++ programs that plant one kind of wait, and print how long their threads waited.
 * Holders sleep, so that a loaded machine changes little. */
#ifndef TESTS_KINDS_SCENES_H
#define TESTS_KINDS_SCENES_H

#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

enum {
    THREADS = 4,
    TURNS = 2,
    TURN_US = 60000,
    LONG_HOLD_US = 400000
};

static long long waited_ns;
static int is_held;
static int have_started;

static inline long long now_ns(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * 1000000000LL + now.tv_nsec;
}

static inline void waited_since(long long began_ns)
{
    __atomic_fetch_add(&waited_ns, now_ns() - began_ns, __ATOMIC_RELAXED);
}

static inline void hold_long(void)
{
    __atomic_store_n(&is_held, 1, __ATOMIC_RELEASE);
    usleep(LONG_HOLD_US);
}

static inline void await_holder(void)
{
    while (!__atomic_load_n(&is_held, __ATOMIC_ACQUIRE))
        usleep(1000);
}

#define TIMED(wait)                          \
    do {                                     \
        const long long began_ns = now_ns(); \
        wait;                                \
        waited_since(began_ns);              \
    } while (0)

/* Every thread takes the lock a few times. The pause lets another have it. */
#define TAKE_TURNS(take, release)              \
    for (int turn = 0; turn < TURNS; turn++) { \
        TIMED(take);                           \
        usleep(TURN_US);                       \
        release;                               \
        usleep(TURN_US / 10);                  \
    }

/* The first thread runs `hold`, which calls hold_long(). The others wait for it. */
#define BEHIND(hold, wait) \
    if (thread == 0) {     \
        hold;              \
    } else {               \
        await_holder();    \
        TIMED(wait);       \
    }

struct scene {
    const char *name;
    void (*run)(int thread);
    int threads;
};

static struct scene scenes[32];
static int scene_count;
static const struct scene *chosen;

/* The tests expect `name` as the first frame of the waiters. */
#define SCENE_OF(count, name)                                 \
    static void name(int thread);                             \
    __attribute__((constructor)) static void add_##name(void) \
    {                                                         \
        const struct scene scene = {#name, name, count};      \
        scenes[scene_count++] = scene;                        \
    }                                                         \
    __attribute__((noinline)) static void name(__attribute__((unused)) int thread)
#define SCENE(name) SCENE_OF(THREADS, name)

static inline void *run_chosen(void *number)
{
    /* A holder of glibc's locks would keep the next thread from starting. */
    while (!__atomic_load_n(&have_started, __ATOMIC_ACQUIRE))
        usleep(1000);
    chosen->run(*(const int *)number);
    return NULL;
}

static inline int play(int argc, char **argv)
{
    for (int i = 0; i < scene_count && argc == 2; i++)
        if (strcmp(scenes[i].name, argv[1]) == 0)
            chosen = &scenes[i];
    if (!chosen)
        return 2;
    pthread_t threads[THREADS];
    int numbers[THREADS];
    for (int i = 0; i < chosen->threads; i++) {
        numbers[i] = i;
        if (pthread_create(&threads[i], NULL, run_chosen, &numbers[i]) != 0)
            abort();
    }
    __atomic_store_n(&have_started, 1, __ATOMIC_RELEASE);
    for (int i = 0; i < chosen->threads; i++)
        pthread_join(threads[i], NULL);
    printf("%lld\n", waited_ns);
    return 0;
}

#endif
