/* What the corpus and the correct programs share. A scene fails by abort(), a crash or a hang. */
#ifndef TESTS_SHAKE_SCENE_H
#define TESTS_SHAKE_SCENE_H

#include <errno.h>
#include <pthread.h>
#include <sched.h>
#include <semaphore.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

/* Whether to run a bug's corrected twin. */
extern bool fixed;

void scene_add(const char *name, const char *traits, void (*run)(void));

/* `traits` are the words that `--list` prints after the name. */
#define SCENE(name, traits)                                   \
    static void name(void);                                   \
    __attribute__((constructor)) static void add_##name(void) \
    {                                                         \
        scene_add(#name, traits, name);                       \
    }                                                         \
    static void name(void)

#define THREAD(name) static void *name(__attribute__((unused)) void *argument)

#define EXPECT(condition) ((condition) ? (void)0 : scene_fail(#condition, __FILE__, __LINE__))
_Noreturn void scene_fail(const char *condition, const char *file, int line);

typedef void *routine(void *);

pthread_t spawn(routine *run, intptr_t argument);
void *join(pthread_t thread);

/* Runs them side by side, each with its index for an argument, and joins them. */
#define TOGETHER(...) together((routine *const[]){__VA_ARGS__, NULL})
void together(routine *const *routines);

struct timespec in_ms(clockid_t clock, long ms);

#define LOCKED(mutex, ...)           \
    do {                             \
        pthread_mutex_lock(mutex);   \
        __VA_ARGS__;                 \
        pthread_mutex_unlock(mutex); \
    } while (0)

/* Only in the twin. */
#define FIX(...)         \
    do {                 \
        if (fixed) {     \
            __VA_ARGS__; \
        }                \
    } while (0)

/* Only in the bug. */
#define BUG(...)         \
    do {                 \
        if (!fixed) {    \
            __VA_ARGS__; \
        }                \
    } while (0)

#endif
