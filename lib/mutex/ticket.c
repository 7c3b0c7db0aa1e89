/* The ticket lock (Fischer, Lynch, Burns and Borodin, 1979; Reed and Kanodia, 1979).
 * State: the next ticket in the high half of a word, and the one being served in the low half.
 * Order: first come, first served. */
#include "lib/mutex/algorithm.h"
#include "lib/wait/until.h"

#define ONE_TICKET (UINT64_C(1) << 32)

static uint32_t acquire(_Atomic uint64_t *counters)
{
    const uint32_t ticket =
        (uint32_t)(atomic_fetch_add_explicit(counters, ONE_TICKET, memory_order_relaxed) >> 32);
    /* Acquire: from the addition in release(). */
    WAIT_UNTIL(WAIT_GATE, key_for_value(counters, ticket),
               (uint32_t)atomic_load_explicit(counters, memory_order_acquire) == ticket);
    return ticket;
}

static void release(_Atomic uint64_t *counters, uint32_t ticket)
{
    /* When the low half wraps, its carry must not reach the high half. */
    const uint64_t step = ticket == UINT32_MAX ? 1 - ONE_TICKET : 1;
    atomic_fetch_add_explicit(counters, step, memory_order_release);
    notify(key_for_value(counters, ticket + 1));
}

static void pass(_Atomic uint64_t *counters, struct mutex *mutex)
{
    const uint32_t ticket = acquire(counters);
    gate_take_word(mutex);
    release(counters, ticket);
}

const struct mutex_algorithm mutex_ticket = {.id = ID_mutex_ticket, .pass = pass};
