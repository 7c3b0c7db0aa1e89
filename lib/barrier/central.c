/* The centralised barrier, with a round number in place of the textbook's reversing sense, since
 * more threads than the count may use it and a slow one may sleep through several rounds.
 * State: the round, how many have arrived in it, and whether any of them is asleep.
 * The last to arrive starts the next round, and is the serial thread. */
#include "lib/barrier/algorithm.h"

#include "lib/wait/visitors.h"
#include "lib/wait/wait.h"

#define SLEEPERS (UINT64_C(1) << 32)
#define ONE_ARRIVAL (UINT64_C(1) << 33)

static uint32_t round_of(uint64_t state)
{
    return (uint32_t)state;
}

static bool spin_for_end_of(const struct barrier *barrier, uint32_t round)
{
    for (struct spin spin = spin_begin(WAIT_BARRIER, NULL); spin_again(&spin);)
        if (round_of(atomic_load_explicit(&barrier->state, memory_order_acquire)) != round) {
            spin_won(&spin);
            return true;
        }
    return false;
}

/* Every load acquires from the last arrival, and through it from all of them. */
static void await_end_of(struct barrier *barrier, uint32_t round)
{
    if (spin_suits_party(barrier->count) && spin_for_end_of(barrier, round))
        return;
    uint64_t state = 0;
    while (round_of(state = atomic_load_explicit(&barrier->state, memory_order_acquire)) == round)
        if ((state & SLEEPERS) != 0 ||
            atomic_compare_exchange_weak_explicit(&barrier->state, &state, state | SLEEPERS,
                                                  memory_order_relaxed, memory_order_relaxed))
            park(WAIT_BARRIER, &barrier->state, round, NULL);
}

static bool arrive_and_wait(struct barrier *barrier)
{
    uint64_t state = atomic_load_explicit(&barrier->state, memory_order_relaxed);
    bool visiting = false;
    bool last = false;
    do {
        last = state / ONE_ARRIVAL + 1 == barrier->count;
        if (!last && !visiting) {
            visitors_enter(&barrier->visitors);
            visiting = true;
        }
        /* Releases our work to the last arrival, which acquires everybody's. */
    } while (!atomic_compare_exchange_weak_explicit(
        &barrier->state, &state, last ? (uint32_t)(round_of(state) + 1) : state + ONE_ARRIVAL,
        memory_order_acq_rel, memory_order_relaxed));

    if (!last)
        await_end_of(barrier, round_of(state));
    else if ((state & SLEEPERS) != 0)
        unpark(&barrier->state, FUTEX_EVERYONE);
    if (visiting)
        visitors_leave(&barrier->visitors);
    return last;
}

const struct barrier_algorithm barrier_central = {arrive_and_wait};
