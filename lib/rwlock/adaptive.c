/* The default rwlock: each lock gets the order that glibc gives its kind, and one that is being
 * read far more than written lets its readers run in parallel (bias.h). */
#include "lib/rwlock/algorithm.h"

static const struct rwlock_policy readers_first = {
    .after_writer = READERS, .rations_turns = true, .read_bias = true};

/* glibc lets new readers pass a waiting writer here too, so that recursive reads cannot deadlock.
 */
static const struct rwlock_policy writers_in_a_row = {
    .after_writer = WRITERS, .rations_turns = true, .read_bias = true};

static const struct rwlock_policy writers_first = {
    .holds_back_readers = true, .after_writer = WRITERS, .rations_turns = true};

const struct rwlock_algorithm rwlock_adaptive = {{
    [PTHREAD_RWLOCK_PREFER_READER_NP] = &readers_first,
    [PTHREAD_RWLOCK_PREFER_WRITER_NP] = &writers_in_a_row,
    [PTHREAD_RWLOCK_PREFER_WRITER_NONRECURSIVE_NP] = &writers_first,
}};
