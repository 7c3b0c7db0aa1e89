/* The coordinator barrier (Gregory Andrews, "Foundations of Multithreaded, Parallel, and
 * Distributed Programming"). Each worker raises its arrive flag and waits for its continue flag.
 * The first thread to come coordinates: it collects the former and raises the latter, in 2(N-1)
 * steps. */
#include "lib/barrier/meeting.h"

enum {
    COORDINATOR = 0
};
enum {
    ARRIVE,
    CONTINUE
};

static void synchronise(struct meeting *meeting)
{
    if (meeting->rank != COORDINATOR) {
        meeting_raise(meeting, meeting->rank, ARRIVE);
        meeting_await(meeting, meeting->rank, CONTINUE);
        return;
    }
    for (uint32_t worker = 1; worker < meeting->count; worker++)
        meeting_await(meeting, worker, ARRIVE);
    for (uint32_t worker = 1; worker < meeting->count; worker++)
        meeting_raise(meeting, worker, CONTINUE);
}

static bool arrive_and_wait(struct barrier *barrier)
{
    return meeting_attend(barrier, synchronise);
}

const struct barrier_algorithm barrier_coordinator = {arrive_and_wait};
