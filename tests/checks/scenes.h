/* Small programs that deadlock, misuse locks, or only look as if they did. */
#ifndef TESTS_CHECKS_SCENES_H
#define TESTS_CHECKS_SCENES_H

#include <errno.h>
#include <pthread.h>
#include <semaphore.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/types.h>
#include <time.h>
#include <unistd.h>

/* Defines a scene, which the command line picks by its name. */
#define SCENE(name)                                           \
    static void name(void);                                   \
    __attribute__((constructor)) static void add_##name(void) \
    {                                                         \
        add_scene(#name, name);                               \
    }                                                         \
    static void name(void)

#define EXPECT(condition) expect(condition, #condition)

struct task {
    void (*run)(void);
    pthread_t thread;
    _Atomic pid_t tid;
};

extern pthread_mutex_t first, second, third, outer;
extern pthread_rwlock_t table, ledger;
extern pthread_cond_t changed;

void add_scene(const char *name, void (*run)(void));
void expect(int holds, const char *condition);

struct task *start(void (*run)(void));
/* Returns once the task sleeps in the kernel, having called about_to_block(). */
struct task *start_until_blocked(void (*run)(void));
void about_to_block(void);
void wait_until_blocked(const struct task *task);
void finish(struct task *task);
void in_a_thread(void (*run)(void));
void in_a_child(void (*run)(void));

/* Two threads wait for each other here. */
void meet(void);

void lock(pthread_mutex_t *mutex);
void unlock(pthread_mutex_t *mutex);
/* Takes the two in that order, and releases them. */
void nest(pthread_mutex_t *around, pthread_mutex_t *inside);
void make_mutex(pthread_mutex_t *mutex, int type, int shared, int robust);
void prefer_writers(pthread_rwlock_t *rwlock);
struct timespec in_ms(long ms);
/* A positive number in a file like /proc/self/status. */
long status_in(const char *path, const char *label);

#endif
