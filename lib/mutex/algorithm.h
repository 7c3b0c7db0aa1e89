/* What a mutex algorithm provides. It runs only under contention, and decides who goes for the lock
 * word next. Kinds, unlocking, fork and cancellation are handled around it. */
#ifndef LIB_MUTEX_ALGORITHM_H
#define LIB_MUTEX_ALGORITHM_H

#include "compat/clock.h"
#include "compat/layout.h"
#include "lib/algorithms.h"

#define MUTEX_ID(symbol, ...) ID_##symbol,
enum mutex_algorithm_id {
    MUTEX_ALGORITHMS(MUTEX_ID) ID_PLUGIN
};

/* Has exactly one of the two functions. */
struct mutex_algorithm {
    /* ID_ and its own symbol. It tells the gate whose state it holds, so no two may share one. */
    enum mutex_algorithm_id id;

    /* Competes for the word itself. Returns 0, ETIMEDOUT or EINVAL. */
    int (*contend)(struct mutex *mutex, const struct deadline *deadline);

    /* A gate: acquires a textbook lock kept in `state`, calls gate_take_word(), and releases the
     * textbook lock. `state` starts as zero, and may be zeroed again while nobody is inside. */
    void (*pass)(_Atomic uint64_t *state, struct mutex *mutex);
};

#define MUTEX_DECLARE(symbol, ...) extern const struct mutex_algorithm symbol;
MUTEX_ALGORITHMS(MUTEX_DECLARE)

/* By id, which is the row. */
extern const struct mutex_algorithm *const mutex_algorithms[ID_PLUGIN];

void gate_take_word(struct mutex *mutex);

#endif
