/* What a semaphore algorithm provides. The value stays in the low half of `state`, where glibc's
 * sem_init and sem_getvalue have it. */
#ifndef LIB_SEM_ALGORITHM_H
#define LIB_SEM_ALGORITHM_H

#include "compat/clock.h"
#include "compat/layout.h"
#include "lib/algorithms.h"

#include <limits.h>

struct sem_algorithm {
    bool (*try_take)(struct sem *sem);
    /* After try_take has failed. A cancellation point. Returns 0, EINTR or ETIMEDOUT. */
    int (*wait)(struct sem *sem, const struct deadline *deadline);
    /* Async-signal-safe. Returns 0 or EOVERFLOW. */
    int (*post)(struct sem *sem);
};

#define SEM_DECLARE(symbol, ...) extern const struct sem_algorithm symbol;
SEM_ALGORITHMS(SEM_DECLARE)

static inline uint32_t sem_value(uint64_t state)
{
    return (uint32_t)state;
}

/* Under every algorithm, a state that is nothing but a value has no waiters. `step` is 1 or -1.
 * After false, go on with the algorithm. */
static inline bool sem_change_plain(struct sem *sem, int step)
{
    uint64_t state = atomic_load_explicit(&sem->state, memory_order_relaxed);
    const uint64_t changed = state + (uint64_t)(int64_t)step;
    /* A post releases, and a wait acquires. */
    return changed <= SEM_VALUE_MAX &&
           atomic_compare_exchange_weak_explicit(&sem->state, &state, changed, memory_order_acq_rel,
                                                 memory_order_relaxed);
}

#endif
