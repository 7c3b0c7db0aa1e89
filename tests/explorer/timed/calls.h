/* The calls that a simulated workload makes: the shim's entry points, or the model of glibc. */
#ifndef TESTS_EXPLORER_TIMED_CALLS_H
#define TESTS_EXPLORER_TIMED_CALLS_H

#include <pthread.h>
#include <semaphore.h>
#include <stdbool.h>

#define TIMED_CALLS(CALL)        \
    CALL(pthread_mutex_lock)     \
    CALL(pthread_mutex_unlock)   \
    CALL(pthread_cond_wait)      \
    CALL(pthread_cond_signal)    \
    CALL(pthread_cond_broadcast) \
    CALL(pthread_rwlock_rdlock)  \
    CALL(pthread_rwlock_wrlock)  \
    CALL(pthread_rwlock_unlock)  \
    CALL(pthread_barrier_wait)   \
    CALL(sem_wait)               \
    CALL(sem_post)

/* NOLINTNEXTLINE(bugprone-macro-parentheses): it declares a name. */
#define CALL_FIELD(name) __typeof__(name) *name;
#define CALL_VERSIONS(name) __typeof__(name) entry_##name, model_##name;

struct calls {
    TIMED_CALLS(CALL_FIELD)
};
TIMED_CALLS(CALL_VERSIONS)

extern struct calls calls;

/* Takes a setting such as `mutex=mcs` or `base=glibc`. Exits if its value means nothing. */
bool calls_take_setting(const char *argument);
void calls_start(void);

#endif
