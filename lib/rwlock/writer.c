/* Writers' preference: the second readers-writers problem (Courtois, Heymans and Parnas, 1971).
 * Order: once a writer waits, no new reader starts, and writers follow each other until none is
 * left. A stream of writers starves the readers. */
#include "lib/rwlock/algorithm.h"

static const struct rwlock_policy policy = {
    .holds_back_readers = true, .after_writer = WRITERS, .rations_turns = true};

const struct rwlock_algorithm rwlock_writer = {{&policy, &policy, &policy}};
