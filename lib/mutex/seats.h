/* Peterson's and Lamport's algorithms number their threads from 0 to N-1, which POSIX does not. So
 * a contender borrows a number, a seat, in order of arrival; beyond N they wait for their seat. */
#ifndef LIB_MUTEX_SEATS_H
#define LIB_MUTEX_SEATS_H

#include "lib/mutex/algorithm.h"

#define SEAT_COUNT 64

/* A lock for SEAT_COUNT numbered threads, kept in `size` bytes that start as zero. */
struct seated_lock {
    size_t size;
    void (*acquire)(void *lock, unsigned seat);
    void (*release)(void *lock, unsigned seat);
};

void seats_pass(const struct seated_lock *algorithm, _Atomic uint64_t *state, struct mutex *mutex);

#endif
