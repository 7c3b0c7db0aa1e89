/* A library that wraps every call that the shim does. It counts them, and shows the program clocks
 * that are a day ahead, so a timed call that goes round it waits for a day. */
#include <dlfcn.h>
#include <pthread.h>
#include <semaphore.h>
#include <stdatomic.h>
#include <stdio.h>
#include <threads.h>
#include <unistd.h>

enum {
    DAY = 24 * 60 * 60
};

/* Before glibc 2.36, dlsym picks x86-64's first condvar ABI. */
static void *next(const char *name)
{
    void *function = dlvsym(RTLD_NEXT, name, "GLIBC_2.3.2");
    return function ? function : dlsym(RTLD_NEXT, name);
}

#define NEXT(name) ((__typeof__(name) *)next(#name))

int clock_gettime(clockid_t clock, struct timespec *now)
{
    int result = NEXT(clock_gettime)(clock, now);
    now->tv_sec += DAY;
    return result;
}

#define WRAP(type, name, parameters, ...)                                  \
    static atomic_int calls_of_##name;                                     \
    __attribute__((destructor)) static void tell_of_##name(void)           \
    {                                                                      \
        if (calls_of_##name)                                               \
            dprintf(STDOUT_FILENO, "saw " #name " %d\n", calls_of_##name); \
    }                                                                      \
    type name parameters                                                   \
    {                                                                      \
        calls_of_##name++;                                                 \
        return NEXT(name)(__VA_ARGS__);                                    \
    }

#define TRUE_TIME (&(struct timespec){at->tv_sec - DAY, at->tv_nsec})
#define AT const struct timespec *at
/* NOLINTBEGIN(bugprone-macro-parentheses,readability-inconsistent-declaration-parameter-name) */
#define PLAIN(name, type) WRAP(int, name, (type * object), object)
#define TIMED(name, type) WRAP(int, name, (type * object, AT), object, TRUE_TIME)
#define CLOCKED(name, type) \
    WRAP(int, name, (type * object, clockid_t clock, AT), object, clock, TRUE_TIME)

/* clang-format off */
WRAP(int, pthread_mutex_init, (pthread_mutex_t *object, const pthread_mutexattr_t *how), object, how)
PLAIN(pthread_mutex_destroy, pthread_mutex_t)
PLAIN(pthread_mutex_lock, pthread_mutex_t)
PLAIN(pthread_mutex_trylock, pthread_mutex_t)
TIMED(pthread_mutex_timedlock, pthread_mutex_t)
CLOCKED(pthread_mutex_clocklock, pthread_mutex_t)
PLAIN(pthread_mutex_unlock, pthread_mutex_t)

WRAP(int, pthread_cond_init, (pthread_cond_t *object, const pthread_condattr_t *how), object, how)
PLAIN(pthread_cond_destroy, pthread_cond_t)
WRAP(int, pthread_cond_wait, (pthread_cond_t *object, pthread_mutex_t *mutex), object, mutex)
WRAP(int, pthread_cond_timedwait, (pthread_cond_t *object, pthread_mutex_t *mutex, AT),
     object, mutex, TRUE_TIME)
WRAP(int, pthread_cond_clockwait, (pthread_cond_t *object, pthread_mutex_t *mutex, clockid_t clock, AT),
     object, mutex, clock, TRUE_TIME)
PLAIN(pthread_cond_signal, pthread_cond_t)
PLAIN(pthread_cond_broadcast, pthread_cond_t)

WRAP(int, pthread_rwlock_init, (pthread_rwlock_t *object, const pthread_rwlockattr_t *how), object, how)
PLAIN(pthread_rwlock_destroy, pthread_rwlock_t)
PLAIN(pthread_rwlock_rdlock, pthread_rwlock_t)
PLAIN(pthread_rwlock_tryrdlock, pthread_rwlock_t)
TIMED(pthread_rwlock_timedrdlock, pthread_rwlock_t)
CLOCKED(pthread_rwlock_clockrdlock, pthread_rwlock_t)
PLAIN(pthread_rwlock_wrlock, pthread_rwlock_t)
PLAIN(pthread_rwlock_trywrlock, pthread_rwlock_t)
TIMED(pthread_rwlock_timedwrlock, pthread_rwlock_t)
CLOCKED(pthread_rwlock_clockwrlock, pthread_rwlock_t)
PLAIN(pthread_rwlock_unlock, pthread_rwlock_t)

WRAP(int, pthread_barrier_init, (pthread_barrier_t *object, const pthread_barrierattr_t *how, unsigned count),
     object, how, count)
PLAIN(pthread_barrier_destroy, pthread_barrier_t)
PLAIN(pthread_barrier_wait, pthread_barrier_t)

WRAP(int, pthread_spin_init, (pthread_spinlock_t *object, int shared), object, shared)
PLAIN(pthread_spin_destroy, pthread_spinlock_t)
PLAIN(pthread_spin_lock, pthread_spinlock_t)
PLAIN(pthread_spin_trylock, pthread_spinlock_t)
PLAIN(pthread_spin_unlock, pthread_spinlock_t)

WRAP(int, sem_init, (sem_t *object, int shared, unsigned value), object, shared, value)
PLAIN(sem_destroy, sem_t)
PLAIN(sem_wait, sem_t)
PLAIN(sem_trywait, sem_t)
TIMED(sem_timedwait, sem_t)
CLOCKED(sem_clockwait, sem_t)
PLAIN(sem_post, sem_t)
WRAP(int, sem_getvalue, (sem_t *object, int *value), object, value)

WRAP(int, mtx_init, (mtx_t *object, int type), object, type)
WRAP(void, mtx_destroy, (mtx_t *object), object)
PLAIN(mtx_lock, mtx_t)
PLAIN(mtx_trylock, mtx_t)
TIMED(mtx_timedlock, mtx_t)
PLAIN(mtx_unlock, mtx_t)

PLAIN(cnd_init, cnd_t)
WRAP(void, cnd_destroy, (cnd_t *object), object)
WRAP(int, cnd_wait, (cnd_t *object, mtx_t *mutex), object, mutex)
WRAP(int, cnd_timedwait, (cnd_t *object, mtx_t *mutex, AT), object, mutex, TRUE_TIME)
PLAIN(cnd_signal, cnd_t)
PLAIN(cnd_broadcast, cnd_t)
/* clang-format on */
/* NOLINTEND(bugprone-macro-parentheses,readability-inconsistent-declaration-parameter-name) */
