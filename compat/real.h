/* The functions that we interpose, as the program would reach them without us. */
#ifndef COMPAT_REAL_H
#define COMPAT_REAL_H

#include "compat/cpu.h"

#include <pthread.h>
#include <semaphore.h>
#include <threads.h>

/* clang-format off */
#define REAL_FUNCTIONS(F) \
    F(pthread_mutex_init) F(pthread_mutex_destroy) F(pthread_mutex_lock) F(pthread_mutex_trylock) \
    F(pthread_mutex_timedlock) F(pthread_mutex_clocklock) F(pthread_mutex_unlock) \
    F(pthread_rwlock_init) F(pthread_rwlock_destroy) F(pthread_rwlock_unlock) \
    F(pthread_rwlock_rdlock) F(pthread_rwlock_tryrdlock) F(pthread_rwlock_timedrdlock) \
    F(pthread_rwlock_clockrdlock) F(pthread_rwlock_wrlock) F(pthread_rwlock_trywrlock) \
    F(pthread_rwlock_timedwrlock) F(pthread_rwlock_clockwrlock) \
    F(pthread_barrier_init) F(pthread_barrier_destroy) F(pthread_barrier_wait) \
    F(pthread_spin_init) F(pthread_spin_destroy) F(pthread_spin_lock) F(pthread_spin_trylock) \
    F(pthread_spin_unlock) \
    F(sem_init) F(sem_destroy) F(sem_wait) F(sem_trywait) F(sem_timedwait) F(sem_clockwait) \
    F(sem_post) F(sem_getvalue) \
    F(pthread_cond_clockwait) F(mtx_init)

#define REAL_COND_FUNCTIONS(F) \
    F(pthread_cond_init) F(pthread_cond_destroy) F(pthread_cond_wait) F(pthread_cond_timedwait) \
    F(pthread_cond_signal) F(pthread_cond_broadcast)
/* clang-format on */

/* NOLINTNEXTLINE(bugprone-macro-parentheses): it declares a field. */
#define REAL_POINTER(name) __typeof__(name) *name;

struct real_cond_functions {
    REAL_COND_FUNCTIONS(REAL_POINTER)
};

struct real_functions {
    REAL_FUNCTIONS(REAL_POINTER)
    struct real_cond_functions cond;
    /* x86-64's first condvar ABI, in which the object holds a pointer to the real one. */
    struct real_cond_functions old_cond;
};

extern INTERNAL struct real_functions real;

void real_start(void);

/* From now on the mutex's lock and unlock are glibc's own, as they are inside its condvar. */
void real_bypass_mutex_wrappers(void);

#endif
