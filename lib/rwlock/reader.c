/* Readers' preference: the first readers-writers problem (Courtois, Heymans and Parnas, 1971).
 * Order: a reader waits only while a writer holds the lock, whatever kind the lock was given.
 * Overlapping readers starve the writers. */
#include "lib/rwlock/algorithm.h"

static const struct rwlock_policy policy = {.holds_back_readers = false, .after_writer = READERS};

const struct rwlock_algorithm rwlock_reader = {{&policy, &policy, &policy}};
