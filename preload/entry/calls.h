/* The calls that have to be told apart on the general path, since a later wrapper gets each as the
 * program made it (wrapped.h). */
#ifndef PRELOAD_ENTRY_CALLS_H
#define PRELOAD_ENTRY_CALLS_H

#include "preload/observers/observers.h"

enum action {
    ACTION_TAKE,
    ACTION_TRY,
    ACTION_RELEASE,
    ACTION_RELEASE_ALL, /* a broadcast */
    ACTION_AWAIT_SIGNAL,
    ACTION_INIT,
    ACTION_DESTROY,
};

/* ROW(name, operation, action, results, arguments) */
/* clang-format off */
#define LOCK_CALLS(ROW) \
    ROW(pthread_mutex_lock, MUTEX, TAKE, PTHREAD, PLAIN) \
    ROW(pthread_mutex_timedlock, MUTEX, TAKE, PTHREAD, TIMED) \
    ROW(pthread_mutex_clocklock, MUTEX, TAKE, PTHREAD, CLOCKED) \
    ROW(pthread_mutex_trylock, MUTEX, TRY, PTHREAD, PLAIN) \
    ROW(pthread_mutex_unlock, MUTEX, RELEASE, PTHREAD, PLAIN) \
    ROW(mtx_lock, MUTEX, TAKE, C11, PLAIN) \
    ROW(mtx_timedlock, MUTEX, TAKE, C11, TIMED) \
    ROW(mtx_trylock, MUTEX, TRY, C11, PLAIN) \
    ROW(mtx_unlock, MUTEX, RELEASE, C11, PLAIN) \
    ROW(mtx_destroy, MUTEX, DESTROY, C11, NO_RESULT) \
    ROW(cnd_init, COND, INIT, C11, PLAIN) \
    ROW(cnd_wait, COND, AWAIT_SIGNAL, C11, GUARDED) \
    ROW(cnd_timedwait, COND, AWAIT_SIGNAL, C11, GUARDED_TIMED) \
    ROW(cnd_signal, COND, RELEASE, C11, PLAIN) \
    ROW(cnd_broadcast, COND, RELEASE_ALL, C11, PLAIN) \
    ROW(cnd_destroy, COND, DESTROY, C11, NO_RESULT) \
    ROW(pthread_rwlock_rdlock, READ, TAKE, PTHREAD, PLAIN) \
    ROW(pthread_rwlock_timedrdlock, READ, TAKE, PTHREAD, TIMED) \
    ROW(pthread_rwlock_clockrdlock, READ, TAKE, PTHREAD, CLOCKED) \
    ROW(pthread_rwlock_tryrdlock, READ, TRY, PTHREAD, PLAIN) \
    ROW(pthread_rwlock_wrlock, WRITE, TAKE, PTHREAD, PLAIN) \
    ROW(pthread_rwlock_timedwrlock, WRITE, TAKE, PTHREAD, TIMED) \
    ROW(pthread_rwlock_clockwrlock, WRITE, TAKE, PTHREAD, CLOCKED) \
    ROW(pthread_rwlock_trywrlock, WRITE, TRY, PTHREAD, PLAIN) \
    ROW(pthread_rwlock_unlock, READ, RELEASE, PTHREAD, PLAIN) \
    ROW(sem_wait, SEM, TAKE, ERRNO, PLAIN) \
    ROW(sem_timedwait, SEM, TAKE, ERRNO, TIMED) \
    ROW(sem_clockwait, SEM, TAKE, ERRNO, CLOCKED) \
    ROW(sem_trywait, SEM, TRY, ERRNO, PLAIN) \
    ROW(sem_post, SEM, RELEASE, ERRNO, PLAIN) \
    ROW(pthread_spin_lock, SPIN, TAKE, PTHREAD, PLAIN) \
    ROW(pthread_spin_trylock, SPIN, TRY, PTHREAD, PLAIN) \
    ROW(pthread_spin_unlock, SPIN, RELEASE, PTHREAD, PLAIN)
/* clang-format on */

#define CALL_NAME(name, ...) CALL_##name,
enum call_name {
    LOCK_CALLS(CALL_NAME)
};

/* By name. */
extern INTERNAL const struct call_meaning {
    enum operation operation;
    enum action action;
} call_meanings[];

#endif
