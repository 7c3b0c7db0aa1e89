#include "lib/barrier/meeting.h"

#include "compat/fork.h"
#include "lib/storage/room.h"
#include "lib/wait/until.h"
#include "lib/wait/visitors.h"

#include <errno.h>

/* How long a thread waits for a flag before it asks the counter whether the round is complete. */
#define GRACE_NS (100 * MILLISECOND)

/* The state: the round in the low half, then the arrivals, then what the round's first arrival
 * noted. */
#define ONE_ARRIVAL (UINT64_C(1) << 32)
#define WITHOUT_FLAGS (UINT64_C(1) << 55)
#define EPOCH_SHIFT 56

static uint32_t round_of(uint64_t state)
{
    return (uint32_t)state;
}

static uint32_t arrivals_of(uint64_t state)
{
    return (uint32_t)(state % WITHOUT_FLAGS / ONE_ARRIVAL);
}

/* With more threads than the count, a later round may overtake; that proves ours complete too. */
static bool is_raised(uint32_t flag, uint32_t stamp)
{
    return flag != 0 && (int32_t)(flag - stamp) >= 0;
}

void meeting_raise(const struct meeting *meeting, uint32_t rank, unsigned flag)
{
    _Atomic uint32_t *const word = &meeting->flags[rank][flag];
    uint32_t seen = atomic_load_explicit(word, memory_order_relaxed);
    /* Release: to meeting_await(). */
    while (!is_raised(seen, meeting->stamp) &&
           !atomic_compare_exchange_weak_explicit(word, &seen, meeting->stamp, memory_order_release,
                                                  memory_order_relaxed))
        continue;
    notify(word);
}

/* Acquires from the last arrival, and through it from all of them. */
static bool is_complete(const struct meeting *meeting)
{
    return round_of(atomic_load_explicit(&meeting->barrier->state, memory_order_acquire)) !=
           meeting->round;
}

/* False if the grace has run out first. */
static bool rises_in_time(const struct meeting *meeting, const _Atomic uint32_t *word)
{
    struct until raised = until_begin(WAIT_BARRIER, word, NULL);
    struct deadline grace;
    while (!is_raised(atomic_load_explicit(word, memory_order_acquire), meeting->stamp)) {
        /* Only on the way to sleep, to keep the clock out of quick rounds. */
        if (raised.deadline == NULL && raised.announced != 0) {
            grace = deadline_after(GRACE_NS);
            raised.deadline = &grace;
        }
        if (until_pause(&raised) == ETIMEDOUT)
            return false;
    }
    until_met(&raised);
    return true;
}

void meeting_await(struct meeting *meeting, uint32_t rank, unsigned flag)
{
    const _Atomic uint32_t *const word = &meeting->flags[rank][flag];
    if (meeting->gave_up ||
        is_raised(atomic_load_explicit(word, memory_order_acquire), meeting->stamp) ||
        rises_in_time(meeting, word))
        return;
    /* Either somebody has yet to arrive, or somebody who has arrived is stopped. */
    if (!is_complete(meeting)) {
        WAIT_UNTIL(WAIT_BARRIER, meeting->barrier, is_complete(meeting));
        if (rises_in_time(meeting, word))
            return;
    }
    meeting->gave_up = true;
}

static uint64_t epoch_stamp(void)
{
    return (uint64_t)fork_epoch() << EPOCH_SHIFT;
}

/* Not if memory ran out, or if some of its threads arrived before a fork and cannot play their
 * part. Everybody in a round comes to the same answer. */
static bool uses_flags(uint64_t state)
{
    return (state & ~(WITHOUT_FLAGS - 1)) == epoch_stamp();
}

/* Returns the state with the caller about to be counted into it. */
static uint64_t arrive(struct barrier *barrier, struct meeting *meeting)
{
    uint64_t seen = atomic_load_explicit(&barrier->state, memory_order_acquire);
    for (;;) {
        /* It cannot fail in a round that uses flags: `seen` is acquired from the round's first
         * arrival, who stays in the room until the round is complete. */
        if (meeting->flags == NULL)
            meeting->flags = room_enter(&barrier->storage, meeting->count * sizeof *meeting->flags);
        uint64_t state = seen;
        if (arrivals_of(seen) == 0)
            state |= epoch_stamp() | (meeting->flags == NULL ? WITHOUT_FLAGS : 0);
        const bool last = arrivals_of(state) + 1 == meeting->count;
        /* Acquires all earlier arrivals, which is what makes an overtaking round's flags good. */
        if (atomic_compare_exchange_weak_explicit(&barrier->state, &seen,
                                                  last ? (uint32_t)(round_of(state) + 1)
                                                       : state + ONE_ARRIVAL,
                                                  memory_order_acq_rel, memory_order_acquire))
            return state;
    }
}

bool meeting_attend(struct barrier *barrier, void (*synchronise)(struct meeting *))
{
    struct meeting meeting = {.barrier = barrier, .count = barrier->count};
    visitors_enter(&barrier->visitors);
    const uint64_t state = arrive(barrier, &meeting);
    meeting.rank = arrivals_of(state);
    meeting.round = round_of(state);
    meeting.stamp = meeting.round << 1 | 1;
    const bool last = meeting.rank + 1 == meeting.count;

    if (last)
        notify(barrier);
    if (uses_flags(state))
        synchronise(&meeting);
    else
        WAIT_UNTIL(WAIT_BARRIER, barrier, is_complete(&meeting));

    if (meeting.flags != NULL)
        room_leave(&barrier->storage);
    visitors_leave(&barrier->visitors);
    return last;
}
