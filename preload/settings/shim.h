/* What the settings chose for this process. preload/entry/start.c fills it in. */
#ifndef PRELOAD_SETTINGS_SHIM_H
#define PRELOAD_SETTINGS_SHIM_H

#include "compat/cpu.h"
#include "preload/settings/settings.h"

#include <stdatomic.h>
#include <stdbool.h>

/* Spin locks have no algorithm to choose, but may be wrapped like the primitives. */
#define WRAPPED_SPIN PRIMITIVE_COUNT

struct shim {
    /* Zero when a plain mutex may be locked, or unlocked, inline. */
    _Alignas(CACHE_LINE) _Atomic uint32_t lock_detour;
    _Atomic uint32_t unlock_detour;
    atomic_bool started;
    atomic_bool direct; /* started, with no race detector and no wrapper of rwlocks */

    /* A bit for each primitive that is left to another library (preload/entry/wrapped.h). All are
     * set until start-up has looked. */
    _Atomic uint32_t wrapped;

    bool stepped_aside; /* everything must stay glibc's */
    bool observing;     /* waits, failed tries, init and destroy are reported */
    bool observing_all; /* so is every acquisition and release */
    /* Each wait for a mutex asks steering.h for its algorithm. It may turn on, but never off. */
    atomic_bool steering;

    /* The primitive runs on one of our algorithms, and nothing else needs to hear of its calls. */
    atomic_bool bare[PRIMITIVE_COUNT];

    /* Null for glibc's. The mutex's may change, from glibc's too, but never to it. */
    _Atomic(const struct mutex_algorithm *) mutex;
    const struct cond_algorithm *cond;
    const struct rwlock_algorithm *rwlock;
    const struct barrier_algorithm *barrier;
    const struct sem_algorithm *sem;

    _Atomic(const char *) names[PRIMITIVE_COUNT];
};

extern INTERNAL struct shim shim;

/* Sets the detours and `bare` from the rest. */
void shim_open_fast_paths(void);

/* Turns `shim.steering` on. False if mutexes have to stay glibc's in this process. */
bool shim_begin_steering(void);

/* In place of shim_ensure_started(), for a call that takes a detour unless this is true. */
static ALWAYS_INLINE bool shim_is_direct(void)
{
    /* Acquire: from the end of shim_start(). */
    return LIKELY(atomic_load_explicit(&shim.direct, memory_order_acquire));
}

static ALWAYS_INLINE bool shim_is_bare(enum primitive primitive)
{
    /* Acquire: from start-up. */
    return LIKELY(atomic_load_explicit(&shim.bare[primitive], memory_order_acquire));
}

static ALWAYS_INLINE bool shim_may_be_wrapped(enum primitive primitive)
{
    return UNLIKELY(atomic_load_explicit(&shim.wrapped, memory_order_relaxed) & 1U << primitive);
}

static inline const char *shim_name(enum primitive primitive, bool ours)
{
    return ours ? shim.names[primitive] : "glibc";
}

#endif
