/* What a condvar algorithm provides. It never takes the mutex back: its caller does, also when the
 * wait is cancelled, so that a condvar works with any mutex. The caller then owes that mutex a
 * word_catch_up(). */
#ifndef LIB_COND_ALGORITHM_H
#define LIB_COND_ALGORITHM_H

#include "compat/clock.h"
#include "compat/layout.h"
#include "lib/algorithms.h"

/* The mutex that a waiter holds. */
struct cond_guard {
    int (*release)(struct cond_guard *guard);
    struct mutex *mutex; /* null unless its word follows the three-state protocol, privately */
};

struct cond_algorithm {
    /* Joins the waiters, releases the guard and waits. Returns 0, ETIMEDOUT or the guard's error.
     * It counts among the condvar's visitors for as long as it may touch the condvar. */
    int (*wait)(struct cond *cond, struct cond_guard *guard, const struct deadline *deadline);
    /* These two are called only while the condvar has visitors. */
    void (*signal)(struct cond *cond);
    void (*broadcast)(struct cond *cond);
    /* Returns once no released waiter will touch the condvar again. */
    void (*drain)(struct cond *cond);
};

#define COND_DECLARE(symbol, ...) extern const struct cond_algorithm symbol;
COND_ALGORITHMS(COND_DECLARE)

#endif
