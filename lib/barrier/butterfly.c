/* The butterfly barrier (Eugene Brooks, 1986). In stage s each thread exchanges signals with the
 * one whose rank differs in bit s: log N stages. That takes a power of two, so each thread beyond
 * it has a stand-in, which waits for it first and lets it go last. */
#include "lib/barrier/meeting.h"

enum {
    EXTRA = FLAGS_PER_RANK - 1
};

static void synchronise(struct meeting *meeting)
{
    const uint32_t me = meeting->rank;
    uint32_t wings = 1;
    while (wings <= meeting->count / 2)
        wings *= 2;

    if (me >= wings) {
        meeting_raise(meeting, me - wings, EXTRA);
        meeting_await(meeting, me, EXTRA);
        return;
    }
    const bool stands_in = me + wings < meeting->count;
    if (stands_in)
        meeting_await(meeting, me, EXTRA);
    for (unsigned stage = 0; 1U << stage < wings; stage++) {
        meeting_raise(meeting, me ^ 1U << stage, stage);
        meeting_await(meeting, me, stage);
    }
    if (stands_in)
        meeting_raise(meeting, me + wings, EXTRA);
}

static bool arrive_and_wait(struct barrier *barrier)
{
    return meeting_attend(barrier, synchronise);
}

const struct barrier_algorithm barrier_butterfly = {arrive_and_wait};
