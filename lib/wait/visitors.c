#include "lib/wait/visitors.h"

#include "compat/fork.h"
#include "lib/wait/until.h"

#define COUNT_MASK UINT64_C(0x7fffffff)
#define DRAINING (COUNT_MASK + 1)
#define EPOCH_SHIFT 32

static uint64_t without_ghosts(uint64_t word)
{
    const uint64_t epoch = fork_epoch();
    return word >> EPOCH_SHIFT == epoch ? word : epoch << EPOCH_SHIFT;
}

uint32_t visitors_enter(_Atomic uint64_t *visitors)
{
    uint64_t seen = atomic_fetch_add_explicit(visitors, 1, memory_order_relaxed);
    /* A count from before a fork, or of nobody yet, is dropped together with what we added to it.
     */
    if (without_ghosts(seen) == seen)
        return seen & COUNT_MASK;
    seen++;
    while (!atomic_compare_exchange_weak_explicit(visitors, &seen, without_ghosts(seen) + 1,
                                                  memory_order_relaxed, memory_order_relaxed))
        continue;
    return without_ghosts(seen) & COUNT_MASK;
}

void visitors_leave(_Atomic uint64_t *visitors)
{
    /* Release: to the load in visitors_count(), after which the object may be freed. */
    const uint64_t before = atomic_fetch_sub_explicit(visitors, 1, memory_order_release);
    if ((before & (DRAINING | COUNT_MASK)) == (DRAINING | 1))
        notify(visitors);
}

uint32_t visitors_count(const _Atomic uint64_t *visitors)
{
    const uint64_t word = atomic_load_explicit(visitors, memory_order_acquire);
    return (word & COUNT_MASK) == 0 ? 0 : without_ghosts(word) & COUNT_MASK;
}

void visitors_drain(_Atomic uint64_t *visitors)
{
    if (visitors_count(visitors) == 0)
        return;
    atomic_fetch_or_explicit(visitors, DRAINING, memory_order_relaxed);
    WAIT_UNTIL(WAIT_GATE, visitors, visitors_count(visitors) == 0);
}
