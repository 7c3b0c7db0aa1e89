/* Another library that wraps the same calls and is loaded after ours, such as libfaketime. It goes
 * on to glibc, never back to us, so the primitives that it wraps have to be glibc's. Each of their
 * calls is passed on as the very call that the program made. */
#ifndef PRELOAD_ENTRY_WRAPPED_H
#define PRELOAD_ENTRY_WRAPPED_H

#include "compat/layout.h"
#include "compat/versions.h"
#include "preload/entry/start.h"

/* The calls that would otherwise reach glibc as other calls, or not at all:
 *
 *     ROW(name, operation, role, results, arguments) */
/* clang-format off */
#define WRAPPABLE_CALLS(ROW) \
    ROW(pthread_mutex_lock, MUTEX, TAKES, PTHREAD, PLAIN) \
    ROW(pthread_mutex_timedlock, MUTEX, TAKES, PTHREAD, TIMED) \
    ROW(pthread_mutex_clocklock, MUTEX, TAKES, PTHREAD, CLOCKED) \
    ROW(pthread_mutex_trylock, MUTEX, TRIES, PTHREAD, PLAIN) \
    ROW(pthread_mutex_unlock, MUTEX, RELEASES, PTHREAD, PLAIN) \
    ROW(mtx_lock, MUTEX, TAKES, C11, PLAIN) \
    ROW(mtx_timedlock, MUTEX, TAKES, C11, TIMED) \
    ROW(mtx_trylock, MUTEX, TRIES, C11, PLAIN) \
    ROW(mtx_unlock, MUTEX, RELEASES, C11, PLAIN) \
    ROW(mtx_destroy, MUTEX, DESTROYS, C11, NO_RESULT) \
    ROW(cnd_init, COND, INITIALISES, C11, PLAIN) \
    ROW(cnd_wait, COND, AWAITS_SIGNAL, C11, GUARDED) \
    ROW(cnd_timedwait, COND, AWAITS_SIGNAL, C11, GUARDED_TIMED) \
    ROW(cnd_signal, COND, RELEASES, C11, PLAIN) \
    ROW(cnd_broadcast, COND, RELEASES_ALL, C11, PLAIN) \
    ROW(cnd_destroy, COND, DESTROYS, C11, NO_RESULT) \
    ROW(pthread_rwlock_rdlock, READ, TAKES, PTHREAD, PLAIN) \
    ROW(pthread_rwlock_timedrdlock, READ, TAKES, PTHREAD, TIMED) \
    ROW(pthread_rwlock_clockrdlock, READ, TAKES, PTHREAD, CLOCKED) \
    ROW(pthread_rwlock_tryrdlock, READ, TRIES, PTHREAD, PLAIN) \
    ROW(pthread_rwlock_wrlock, WRITE, TAKES, PTHREAD, PLAIN) \
    ROW(pthread_rwlock_timedwrlock, WRITE, TAKES, PTHREAD, TIMED) \
    ROW(pthread_rwlock_clockwrlock, WRITE, TAKES, PTHREAD, CLOCKED) \
    ROW(pthread_rwlock_trywrlock, WRITE, TRIES, PTHREAD, PLAIN) \
    ROW(pthread_rwlock_unlock, READ, RELEASES, PTHREAD, PLAIN) \
    ROW(sem_wait, SEM, TAKES, ERRNO, PLAIN) \
    ROW(sem_timedwait, SEM, TAKES, ERRNO, TIMED) \
    ROW(sem_clockwait, SEM, TAKES, ERRNO, CLOCKED) \
    ROW(sem_trywait, SEM, TRIES, ERRNO, PLAIN) \
    ROW(sem_post, SEM, RELEASES, ERRNO, PLAIN) \
    ROW(pthread_spin_lock, SPIN, TAKES, PTHREAD, PLAIN) \
    ROW(pthread_spin_trylock, SPIN, TRIES, PTHREAD, PLAIN) \
    ROW(pthread_spin_unlock, SPIN, RELEASES, PTHREAD, PLAIN)
/* clang-format on */

#define WRAPPABLE_ID(name, ...) CALL_##name,
enum wrappable_call {
    WRAPPABLE_CALLS(WRAPPABLE_ID)
};

/* Sets `shim.wrapped`, and takes out of the settings whatever would run those primitives. */
void wrapped_start(struct settings *settings);
void wrapped_find_calls(void);

/* `primitive` may also be WRAPPED_SPIN. */
static ALWAYS_INLINE bool is_wrapped(enum primitive primitive)
{
    if (!shim_may_be_wrapped(primitive))
        return false;
    shim_ensure_started();
    return shim_may_be_wrapped(primitive);
}

/* Returns what the call returns. Arguments that it does not take are null, or zero. */
int wrapped_pass_on(enum wrappable_call which, void *object, struct mutex *mutex, clockid_t clock,
                    const struct timespec *at, const void *site);

#define PASS_ON_FROM(site, name, object) \
    wrapped_pass_on(CALL_##name, object, NULL, CLOCK_REALTIME, NULL, site)

/* Only in an exported function. */
#define PASS_ON(name, object) PASS_ON_FROM(CALL_SITE, name, object)
#define PASS_ON_TIMED(name, object, clock, at) \
    wrapped_pass_on(CALL_##name, object, NULL, clock, at, CALL_SITE)

/* Where a call of `alias`, which is "__" and a name, is to go: to `entry`, unless that name is
 * wrapped. The answer is kept in `*known`. */
void *wrapped_route_alias(_Atomic(void *) *known, const char *alias, void *entry);

/* The __pthread_* name that old binaries call. Wrappers call it too, to get past themselves. */
#define EXPORT_UNDERSCORED(function, name, parameters, ...)                                \
    static int underscored_##name parameters                                               \
    {                                                                                      \
        static _Atomic(void *) known;                                                      \
        __typeof__(function) *target = atomic_load_explicit(&known, memory_order_relaxed); \
        if (UNLIKELY(target == NULL))                                                      \
            target = wrapped_route_alias(&known, "__" #name, function);                    \
        return target(__VA_ARGS__);                                                        \
    }                                                                                      \
    EXPORT_AS(underscored_##name, old, "__" #name "@" VERSION_FIRST)

#endif
