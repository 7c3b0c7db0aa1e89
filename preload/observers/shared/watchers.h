/* Keeps an unlock that nobody waits for from calling the observers. */
#ifndef PRELOAD_OBSERVERS_SHARED_WATCHERS_H
#define PRELOAD_OBSERVERS_SHARED_WATCHERS_H

#include "compat/cpu.h"
#include "compat/hash.h"

#include <stdatomic.h>
#include <stdbool.h>

/* Counts, by the hash of its address, the waiters whose object's releases an observer wants. */
#define WATCH_BITS 12
struct watchers {
    _Atomic uint32_t *counts;
    size_t mask;
};
extern INTERNAL struct watchers observe_watchers;

/* Before anything is watched. Without it, or without memory, all objects share one count. */
void observe_watchers_start(void);

static ALWAYS_INLINE _Atomic uint32_t *observe_watchers_of(const void *object)
{
    return &observe_watchers
                .counts[hash_slot((uintptr_t)object, WATCH_BITS) & observe_watchers.mask];
}

static inline void observe_watch(const void *object)
{
    atomic_fetch_add_explicit(observe_watchers_of(object), 1, memory_order_relaxed);
}

static inline void observe_unwatch(const void *object)
{
    atomic_fetch_sub_explicit(observe_watchers_of(object), 1, memory_order_relaxed);
}

static ALWAYS_INLINE bool observe_watched(const void *object)
{
    return atomic_load_explicit(observe_watchers_of(object), memory_order_relaxed) != 0;
}

#endif
