/* The dissemination barrier (Hensgen, Finkel and Manber, 1988). In stage s each thread signals the
 * one 2^s ranks ahead, and waits for the one 2^s behind. After log N stages, rounded up, everybody
 * has heard from everybody, for any N. */
#include "lib/barrier/meeting.h"

static void synchronise(struct meeting *meeting)
{
    for (unsigned stage = 0; 1U << stage < meeting->count; stage++) {
        meeting_raise(meeting, (meeting->rank + (1U << stage)) % meeting->count, stage);
        meeting_await(meeting, meeting->rank, stage);
    }
}

static bool arrive_and_wait(struct barrier *barrier)
{
    return meeting_attend(barrier, synchronise);
}

const struct barrier_algorithm barrier_dissemination = {arrive_and_wait};
