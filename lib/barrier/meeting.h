/* One round of a barrier whose algorithm knows its threads by rank. POSIX gives threads no rank,
 * and lets them differ from round to round, so each draws one from a counter as it arrives. */
#ifndef LIB_BARRIER_MEETING_H
#define LIB_BARRIER_MEETING_H

#include "lib/barrier/algorithm.h"

/* More than the logarithm of the most threads that Linux allows. */
#define FLAGS_PER_RANK 32

struct meeting {
    struct barrier *barrier;
    uint32_t rank;
    uint32_t count;
    uint32_t round;
    uint32_t stamp;
    bool gave_up; /* on the flags, having seen the round complete */
    _Atomic uint32_t (*flags)[FLAGS_PER_RANK];
};

/* Raises a flag of some rank for this round. Flags need no lowering. */
void meeting_raise(const struct meeting *meeting, uint32_t rank, unsigned flag);

/* A thread that has arrived may be stopped, in a signal handler for instance, and raise no flag. So
 * this also returns once the flag is long overdue and all are known to have arrived. */
void meeting_await(struct meeting *meeting, uint32_t rank, unsigned flag);

/* Draws a rank and runs `synchronise`. True in the last thread to arrive. */
bool meeting_attend(struct barrier *barrier, void (*synchronise)(struct meeting *));

#endif
