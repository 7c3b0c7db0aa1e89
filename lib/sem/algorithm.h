/* What a semaphore algorithm provides. The value stays in the low half of `state`, where glibc's
 * sem_init and sem_getvalue have it. */
#ifndef LIB_SEM_ALGORITHM_H
#define LIB_SEM_ALGORITHM_H

#include "compat/clock.h"
#include "compat/layout.h"
#include "lib/algorithms.h"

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

#endif
