/* The counter's rate is measured against the clock from the start of the program, and again
 * whenever that span has doubled. No hold is much longer than the span, so none is off by much more
 * than one reading of the clock, and start-up never waits for a calibration. */
#include "compat/ticks.h"

#include <stdatomic.h>
#if defined __x86_64__
#include <cpuid.h>
#endif

enum {
    RATE_FRACTION_BITS = 32,
    READINGS = 3
};

struct reading {
    uint64_t ticks;
    uint64_t ns;
};

bool ticks_are_cycles;
static struct reading first;
static _Atomic uint64_t ns_per_tick;
static _Atomic uint64_t rate_expires;

static bool counter_is_steady(void)
{
#if defined __x86_64__
    const unsigned power_management_leaf = 0x80000007;
    const unsigned invariant_counter = 1 << 8;
    unsigned unused;
    unsigned features;
    return __get_cpuid(power_management_leaf, &unused, &unused, &unused, &features) &&
           (features & invariant_counter);
#else
    return false;
#endif
}

/* The tightest of a few, since the thread may be preempted between the two clocks. */
static struct reading read_both(void)
{
    struct reading best = {0};
    uint64_t best_gap = UINT64_MAX;
    for (unsigned i = 0; i < READINGS; i++) {
        const uint64_t before = ticks_now();
        const uint64_t ns = clock_now_ns();
        const uint64_t gap = ticks_now() - before;
        if (gap < best_gap) {
            best_gap = gap;
            best = (struct reading){before + gap / 2, ns};
        }
    }
    return best;
}

void ticks_start(void)
{
    ticks_are_cycles = counter_is_steady();
    first = read_both();
}

static NEVER_INLINE void measure_rate(void)
{
    const struct reading now = read_both();
    if (now.ticks <= first.ticks)
        return;
    const uint64_t span = now.ticks - first.ticks;
    const __uint128_t scaled_ns = (__uint128_t)(now.ns - first.ns) << RATE_FRACTION_BITS;
    atomic_store(&ns_per_tick, (uint64_t)(scaled_ns / span));
    atomic_store(&rate_expires, now.ticks + span);
}

uint64_t ticks_to_ns(uint64_t since, uint64_t until)
{
    if (until <= since) /* the counters of two processors differ a little */
        return 0;
    /* Pairs with the last store in measure_rate(). */
    if (until > atomic_load_explicit(&rate_expires, memory_order_acquire))
        measure_rate();
    const __uint128_t rate = atomic_load_explicit(&ns_per_tick, memory_order_relaxed);
    return (uint64_t)(rate * (until - since) >> RATE_FRACTION_BITS);
}
