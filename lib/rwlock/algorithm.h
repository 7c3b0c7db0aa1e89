/* What an rwlock algorithm provides. The textbook's readers-writers solutions differ only in how
 * they answer two questions, so they share one monitor (waiting.c) and each gives its answers. */
#ifndef LIB_RWLOCK_ALGORITHM_H
#define LIB_RWLOCK_ALGORITHM_H

#include "compat/layout.h"
#include "lib/algorithms.h"

enum rwlock_side {
    READERS,
    WRITERS
};

struct rwlock_policy {
    /* Does a waiting writer keep new readers out of a lock that is held for reading? */
    bool holds_back_readers;
    /* When a writer leaves and both sides wait, who is next? */
    enum rwlock_side after_writer;
    /* May running threads overtake waiters, except for a turn now and then? A lock kept
     * for each waiter in turn costs a context switch per use once threads outnumber cores. */
    bool rations_turns;
    /* Do writers go first come, first served (tickets.h)? Not together with `read_bias`. */
    bool orders_writers;
    /* May readers stay off the lock's cache line while nobody writes (bias.h)? */
    bool read_bias;
};

#define RWLOCK_PREFERENCES 3

struct rwlock_algorithm {
    /* Indexed by the lock's own pthread_rwlockattr_setkind_np value. */
    const struct rwlock_policy *policy[RWLOCK_PREFERENCES];
};

#define RWLOCK_DECLARE(symbol, ...) extern const struct rwlock_algorithm symbol;
RWLOCK_ALGORITHMS(RWLOCK_DECLARE)

#endif
