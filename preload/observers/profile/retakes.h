/* How long the waiters of glibc's condvars wait to get their mutex back. glibc does that out of
 * sight, but leaves two clues: the signal, and the lock word that a blocked thread marks as
 * contended. The time from the signal, or from the deadline, is the mutex's for as long as the
 * mutex is held and then released with that mark.
 *
 *     wait begins --- asleep --- signal --- woken --- release, contended --- wait ends
 *                                  |------ the mutex's -----|
 *
 * Signals are matched with waiters in the order of their return, so sums are right where single
 * waits may be swapped. Nothing here excludes anything: a race can only mistime a wait. */
#ifndef PRELOAD_OBSERVERS_PROFILE_RETAKES_H
#define PRELOAD_OBSERVERS_PROFILE_RETAKES_H

#include "preload/observers/shared/events.h"

/* Both run with the mutex held. The end returns how much of the wait was for the mutex. */
void retakes_wait_begin(struct observed_wait *wait);
uint64_t retakes_wait_end(struct observed_wait *wait, enum outcome outcome, uint64_t ended_ns);

/* The condvar's waiters that a signal found. Both are 0 if glibc does not run it. */
struct sleepers {
    uint32_t asleep;
    uint32_t woken; /* by earlier signals */
};
struct sleepers retakes_signal(const void *cond, bool wakes_everyone);

/* What a mutex's holder has cost those who want it back. */
struct retake_delay {
    uint64_t ns;
    uint32_t waiters;
};
struct retake_delay retakes_release(const struct mutex *mutex);

#endif
