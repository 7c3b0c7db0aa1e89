/* What a barrier algorithm provides. */
#ifndef LIB_BARRIER_ALGORITHM_H
#define LIB_BARRIER_ALGORITHM_H

#include "compat/layout.h"
#include "lib/algorithms.h"

struct barrier_algorithm {
    /* True in exactly one thread of each round. A thread counts among the barrier's visitors for as
     * long as it may touch the barrier after another could have returned. */
    bool (*wait)(struct barrier *barrier);
};

#define BARRIER_DECLARE(symbol, ...) extern const struct barrier_algorithm symbol;
BARRIER_ALGORITHMS(BARRIER_DECLARE)

#endif
