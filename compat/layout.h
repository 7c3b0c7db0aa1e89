/* The program's objects as we use them. Named fields keep the place and the meaning that glibc
 * gives them; the rest of the bytes are the algorithms', and all zero is always a valid idle state.
 */
#ifndef COMPAT_LAYOUT_H
#define COMPAT_LAYOUT_H

#include <pthread.h>
#include <semaphore.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define SAME_PLACE(ours, our_field, theirs, their_field)                                     \
    _Static_assert(offsetof(struct ours, our_field) == offsetof(theirs, __data.their_field), \
                   "glibc has moved " #their_field)
#define FITS(ours, theirs)                                        \
    _Static_assert(sizeof(struct ours) <= sizeof(theirs) &&       \
                       _Alignof(struct ours) <= _Alignof(theirs), \
                   #theirs " is too small")

struct mutex {
    _Atomic uint32_t word;
    uint32_t depth;
    _Atomic pid_t owner;
    uint32_t users; /* holders and condvar waiters: destroy says EBUSY unless 0 */
    _Atomic uint32_t kind;
    uint32_t glibc_spins; /* glibc uses it for adaptive and elided mutexes; the checks borrow it */
    /* glibc links robust mutexes here, and those never reach us. */
    _Atomic uint64_t door;
    _Atomic uint64_t gate;
};

enum {
    MUTEX_TYPE_MASK = 3,
    MUTEX_KIND_ROBUST = 16,
    MUTEX_KIND_INHERITS_PRIORITY = 32,
    MUTEX_KIND_SHARED = 128,
    MUTEX_KIND_ELIDED = 256,
    MUTEX_KIND_NO_ELISION = 512,
};

FITS(mutex, pthread_mutex_t);
SAME_PLACE(mutex, word, pthread_mutex_t, __lock);
SAME_PLACE(mutex, depth, pthread_mutex_t, __count);
SAME_PLACE(mutex, owner, pthread_mutex_t, __owner);
SAME_PLACE(mutex, users, pthread_mutex_t, __nusers);
SAME_PLACE(mutex, kind, pthread_mutex_t, __kind);
SAME_PLACE(mutex, door, pthread_mutex_t, __list);

static inline pthread_mutex_t *mutex_as_glibc(struct mutex *mutex)
{
    return (pthread_mutex_t *)mutex;
}

static inline uint32_t mutex_kind(const struct mutex *mutex)
{
    return atomic_load_explicit(&mutex->kind, memory_order_relaxed) &
           ~(uint32_t)MUTEX_KIND_NO_ELISION;
}

/* Whether a recursive mutex is held more than once. Only its owner gets a dependable answer. */
static inline bool mutex_is_nested(const struct mutex *mutex)
{
    return (mutex_kind(mutex) & MUTEX_TYPE_MASK) == PTHREAD_MUTEX_RECURSIVE &&
           __atomic_load_n(&mutex->depth, __ATOMIC_RELAXED) > 1;
}

/* Process-shared, robust, priority-inheriting, priority-ceiling, elided or destroyed. */
static inline bool mutex_needs_glibc(const struct mutex *mutex)
{
    return mutex_kind(mutex) > MUTEX_TYPE_MASK;
}

struct cond {
    _Atomic uint64_t glibc_waits; /* zero until somebody waits on it inside glibc */
    _Atomic uint64_t state;
    union {
        void *first;
        _Atomic(struct mutex *) mutex;
    };
    _Atomic uint32_t morphing;
    /* glibc's `__wrefs` is `flags_new` from 2.41 on, and `flags_old` before. Initialisation
     * zeroes the other one, and we write neither. */
    uint32_t flags_new;
    uint32_t unused_between;
    uint32_t flags_old;
    _Atomic uint64_t visitors;
};

enum {
    COND_FLAG_SHARED = 1,
    COND_FLAG_MONOTONIC = 2
};

FITS(cond, pthread_cond_t);
SAME_PLACE(cond, glibc_waits, pthread_cond_t, __wseq);
_Static_assert(offsetof(pthread_cond_t, __data.__wrefs) == offsetof(struct cond, flags_new) ||
                   offsetof(pthread_cond_t, __data.__wrefs) == offsetof(struct cond, flags_old),
               "glibc has moved __wrefs");

/* Process-shared, or once waited on by code that reaches glibc directly. */
static inline bool cond_needs_glibc(const struct cond *cond)
{
    return atomic_load_explicit(&cond->glibc_waits, memory_order_relaxed) != 0 ||
           ((cond->flags_new | cond->flags_old) & COND_FLAG_SHARED) != 0;
}

/* Only for a condvar that glibc does not run. */
static inline clockid_t cond_clock(const struct cond *cond)
{
    return ((cond->flags_new | cond->flags_old) & COND_FLAG_MONOTONIC) != 0 ? CLOCK_MONOTONIC
                                                                            : CLOCK_REALTIME;
}

struct rwlock {
    _Atomic uint64_t state;
    _Atomic uint64_t bias_spell;
    _Atomic uint32_t epoch;
    _Atomic uint32_t writes;
    _Atomic pid_t writer;
    int shared;
    _Atomic uint16_t read_streak;
    _Atomic uint16_t escapes;
    uint32_t life; /* padding in glibc; the checks borrow it */
    _Atomic uint32_t last_turn[2];
    uint32_t preference;
    _Atomic uint16_t streak_wanted;
    _Atomic uint16_t trusted_spells;
};

FITS(rwlock, pthread_rwlock_t);
SAME_PLACE(rwlock, writer, pthread_rwlock_t, __cur_writer);
SAME_PLACE(rwlock, shared, pthread_rwlock_t, __shared);
SAME_PLACE(rwlock, preference, pthread_rwlock_t, __flags);

/* Only for an rwlock that glibc runs. */
static inline uint32_t glibc_read_holds(const pthread_rwlock_t *lock)
{
    return __atomic_load_n(&lock->__data.__readers, __ATOMIC_RELAXED) >> 3;
}

/* Whether a newcomer would wait, on an rwlock that glibc runs. */
static inline bool glibc_rwlock_is_closed(const pthread_rwlock_t *lock, bool to_writer)
{
    enum {
        WRITE_PHASE = 1,
        HAS_WRITER = 2
    };
    const uint32_t state = __atomic_load_n(&lock->__data.__readers, __ATOMIC_RELAXED);
    if (to_writer)
        return (state & HAS_WRITER) != 0 || glibc_read_holds(lock) != 0;
    return (state & HAS_WRITER) != 0 &&
           ((state & WRITE_PHASE) != 0 ||
            lock->__data.__flags == PTHREAD_RWLOCK_PREFER_WRITER_NONRECURSIVE_NP);
}

static inline bool glibc_spin_is_held(const pthread_spinlock_t *lock)
{
#ifdef __x86_64__
    return __atomic_load_n(lock, __ATOMIC_RELAXED) <= 0;
#else
    return __atomic_load_n(lock, __ATOMIC_RELAXED) != 0;
#endif
}

/* In a pthread_once_t. */
enum {
    ONCE_RUNNING = 1,
    ONCE_DONE = 2
};

/* glibc's headers do not show the last two layouts; the process-shared tests confirm them. */
struct barrier {
    _Atomic uint64_t state;
    uint32_t count;
    int shared;
    _Atomic uint64_t visitors;
    _Atomic uint64_t storage;
};

FITS(barrier, pthread_barrier_t);

struct sem {
    _Atomic uint64_t state; /* the value in the low half */
    int shared;
    uint32_t unused;
    void *first;
};

FITS(sem, sem_t);

#endif
