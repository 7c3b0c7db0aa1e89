/* The centralised barrier, with a count that only grows in place of the textbook's reversing sense,
 * since more threads than the count may use it and a slow one may sleep through several rounds.
 * State: all arrivals so far, and a word that stays still for sleepers.
 * The last to arrive in a round is its serial thread. */
#include "lib/barrier/algorithm.h"

#include "lib/wait/visitors.h"
#include "lib/wait/wait.h"
#include "lib/wait/wakers.h"

/* In `state`. Adding 1 clears it and counts a wake-up. */
#define SLEEPERS 1U

/* It needs no other storage. */
static _Atomic uint64_t *arrivals_at(struct barrier *barrier)
{
    return &barrier->storage;
}

/* Acquires from the last arrival, and through it from all of them. */
static int64_t missing(struct barrier *barrier, uint64_t end)
{
    return (int64_t)(end - atomic_load(arrivals_at(barrier)));
}

/* A poll takes the line from those who have yet to arrive, so there is a pause for each of them. */
static bool spin_for_end(struct barrier *barrier, uint64_t end, int64_t pauses)
{
    for (struct spin spin = spin_begin(WAIT_BARRIER, NULL); spin_again(&spin);)
        if (--pauses == 0 && (pauses = missing(barrier, end)) <= 0) {
            spin_won(&spin);
            return true;
        }
    return false;
}

/* Sequentially consistent with the last arrival: it sees SLEEPERS, or we see that it has come. */
static void sleep_until_end(struct barrier *barrier, uint64_t end)
{
    do {
        const uint64_t state = atomic_fetch_or(&barrier->state, SLEEPERS) | SLEEPERS;
        if (missing(barrier, end) > 0)
            park(WAIT_BARRIER, &barrier->state, (uint32_t)state, NULL);
    } while (missing(barrier, end) > 0);
}

static void wake_sleepers(struct barrier *barrier)
{
    uint64_t state = atomic_load(&barrier->state);
    /* The last of an earlier round may have cleared the mark, and been stopped before it woke. */
    if ((state & SLEEPERS) == 0 && wakers_count(barrier) == 0)
        return;
    wakers_enter(barrier);
    /* Releases our count to the load above. If it fails, the last of another round has done it. */
    if ((state & SLEEPERS) != 0)
        atomic_compare_exchange_strong_explicit(&barrier->state, &state, state + 1,
                                                memory_order_release, memory_order_relaxed);
    unpark(&barrier->state, FUTEX_EVERYONE);
    wakers_leave(barrier);
}

static bool arrive_and_wait(struct barrier *barrier)
{
    visitors_enter(&barrier->visitors);
    /* Releases our work, and our visit. The last arrival acquires everybody's. */
    const uint64_t before = atomic_fetch_add(arrivals_at(barrier), 1);
    const uint32_t count = barrier->count;
    const uint32_t to_come = count - 1 - (uint32_t)(before % count);
    const uint64_t end = before + 1 + to_come;
    if (to_come == 0)
        wake_sleepers(barrier);
    else if (!spin_suits_party(count) || !spin_for_end(barrier, end, to_come))
        sleep_until_end(barrier, end);
    visitors_leave(&barrier->visitors);
    return to_come == 0;
}

const struct barrier_algorithm barrier_central = {arrive_and_wait};
