/* Cache lines, each with one owner or some sharers. Caches never fill up. This only keeps time: the
 * values are in ordinary memory, which the caller accesses once it has the line. */
#ifndef TESTS_EXPLORER_TIMED_CACHES_H
#define TESTS_EXPLORER_TIMED_CACHES_H

#include <stdbool.h>

/* Returns when the current core has the line, for itself alone if `to_write`. */
void caches_obtain(const void *address, bool to_write);

double transfer_time(int from_core, int to_core);

#endif
