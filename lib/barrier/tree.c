/* A tree barrier of flags, with a thread at each node of a binary tree. A thread raises its flag
 * once its children have raised theirs, and the word to continue spreads back down: 2 log N steps.
 * It is no combining tree, which has a counter at each node and lets the last to arrive there go on
 * up. */
#include "lib/barrier/meeting.h"

enum {
    ROOT = 0
};
enum {
    ARRIVE,
    CONTINUE
};

static void synchronise(struct meeting *meeting)
{
    const uint32_t me = meeting->rank;
    const uint32_t left = 2 * me + 1;
    for (uint32_t child = left; child <= left + 1 && child < meeting->count; child++)
        meeting_await(meeting, child, ARRIVE);
    if (me != ROOT) {
        meeting_raise(meeting, me, ARRIVE);
        meeting_await(meeting, me, CONTINUE);
    }
    for (uint32_t child = left; child <= left + 1 && child < meeting->count; child++)
        meeting_raise(meeting, child, CONTINUE);
}

static bool arrive_and_wait(struct barrier *barrier)
{
    return meeting_attend(barrier, synchronise);
}

const struct barrier_algorithm barrier_tree = {arrive_and_wait};
