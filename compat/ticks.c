/* The counter's rate is measured against the clock over one span after another. They double up to
 * about a tenth of a second, and a hold that outlasts one ends it, so no hold is off by much more
 * than one reading of the clock.
 *
 * A span that does not fit the rate had a break in it: a suspend, during which the counter runs on
 * or is reset, or a move to another host. The rate is then measured on the spot. */
#include "compat/ticks.h"

enum {
    RATE_FRACTION_BITS = 32,
    READINGS = 3,
    SHORTEST_SPAN = 1 << 16,
    LONGEST_SPAN = 1 << 28,
    TOLERATED_PART = 128,
    MOST_BREAKS_IN_A_ROW = 4,
};

struct reading {
    uint64_t cycles;
    uint64_t ns;
};

atomic_bool ticks_are_cycles;

/* Whoever moves `span_began` writes the rest, while other threads go on with the old rate. A mix of
 * two writers' figures looks like one more break. */
static _Atomic uint64_t span_began;
static _Atomic uint64_t span_began_ns;
static _Atomic uint64_t span_cycles;
static _Atomic uint64_t ns_per_cycle;
static _Atomic unsigned breaks_in_a_row;

/* The latest break: how many cycles passed that the clock did not count, and by when. */
static _Atomic uint64_t skipped_cycles;
static _Atomic uint64_t skipped_by;

static uint64_t cycles_now(void)
{
    return counter_read() & ~TICKS_ARE_NS;
}

/* The tightest of a few, since the thread may be preempted between the two clocks. */
static struct reading read_both(void)
{
    struct reading best = {0};
    uint64_t best_gap = UINT64_MAX;
    for (unsigned i = 0; i < READINGS; i++) {
        const uint64_t before = cycles_now();
        const uint64_t ns = clock_now_ns();
        const uint64_t gap = cycles_now() - before;
        if (gap < best_gap) {
            best_gap = gap;
            best = (struct reading){before + gap / 2, ns};
        }
    }
    return best;
}

/* With RATE_FRACTION_BITS after the point. */
static uint64_t quotient(uint64_t dividend, uint64_t divisor)
{
    return divisor > 0 ? (uint64_t)(((__uint128_t)dividend << RATE_FRACTION_BITS) / divisor) : 0;
}

static uint64_t rate_between(struct reading first, struct reading last)
{
    return quotient(last.ns - first.ns, last.cycles - first.cycles);
}

static uint64_t rate_on_the_spot(void)
{
    const struct reading first = read_both();
    while (cycles_now() - first.cycles < SHORTEST_SPAN)
        cpu_relax();
    return rate_between(first, read_both());
}

static bool agree(uint64_t rate, uint64_t other)
{
    return (rate > other ? rate - other : other - rate) < rate / TOLERATED_PART;
}

void ticks_start(void)
{
    if (clock_counter_is_off || !counter_is_steady() || !counter_is_listed_in(KERNEL_CLOCK_SOURCES))
        return;
    const struct reading now = read_both();
    atomic_store(&span_began, now.cycles);
    atomic_store(&span_began_ns, now.ns);
    atomic_store(&span_cycles, SHORTEST_SPAN);
    atomic_store(&ns_per_cycle, rate_on_the_spot());
    atomic_store(&ticks_are_cycles, true);
}

void ticks_forgo_counter(void)
{
    atomic_store(&clock_counter_is_off, true);
    atomic_store(&ticks_are_cycles, false);
}

static void mend_break(struct reading began, struct reading ended)
{
    const uint64_t rate = rate_on_the_spot();
    const bool is_same_rate = agree(rate, atomic_exchange(&ns_per_cycle, rate));
    const uint64_t awake_until = began.cycles + quotient(ended.ns - began.ns, rate);
    const bool ran_on = is_same_rate && ended.cycles > awake_until;
    atomic_store(&skipped_cycles, ran_on ? ended.cycles - awake_until : 0);
    atomic_store(&skipped_by, ran_on ? ended.cycles : 0);
    /* The counter drifts, or differs between processors: the kernel will reject it too. */
    if (atomic_fetch_add(&breaks_in_a_row, 1) + 1 >= MOST_BREAKS_IN_A_ROW)
        atomic_store(&ticks_are_cycles, false);
}

static NEVER_INLINE void end_span(void)
{
    struct reading began = {.cycles = atomic_load(&span_began)};
    const struct reading ended = read_both();
    const uint64_t span = atomic_load(&span_cycles);
    if (ended.cycles - began.cycles <= span ||
        !atomic_compare_exchange_strong(&span_began, &began.cycles, ended.cycles))
        return;
    began.ns = atomic_exchange(&span_began_ns, ended.ns);
    atomic_store(&span_cycles, span < LONGEST_SPAN ? 2 * span : span);

    const uint64_t rate = rate_between(began, ended);
    if (agree(rate, atomic_load(&ns_per_cycle))) {
        atomic_store(&ns_per_cycle, rate);
        atomic_store(&breaks_in_a_row, 0);
    } else {
        mend_break(began, ended);
    }
}

/* Only a hold that is longer than the break can have had it inside. */
static NEVER_INLINE uint64_t without_break(uint64_t cycles, uint64_t since)
{
    const uint64_t skipped = atomic_load(&skipped_cycles);
    return cycles > skipped && atomic_load(&skipped_by) - since > skipped ? cycles - skipped
                                                                          : cycles;
}

uint64_t ticks_ns_since(uint64_t ticks)
{
    if (ticks & TICKS_ARE_NS)
        return clock_now_ns() - (ticks & ~TICKS_ARE_NS);
    if (UNLIKELY(atomic_load_explicit(&clock_counter_is_off, memory_order_relaxed)))
        return 0;
    const uint64_t now = cycles_now();
    if (UNLIKELY(now - atomic_load_explicit(&span_began, memory_order_relaxed) >
                 atomic_load_explicit(&span_cycles, memory_order_relaxed)))
        end_span();
    if (now <= ticks) /* it was reset, or two processors' counters differ a little */
        return 0;
    uint64_t cycles = now - ticks;
    if (UNLIKELY(ticks < atomic_load_explicit(&skipped_by, memory_order_relaxed)))
        cycles = without_break(cycles, ticks);
    const __uint128_t rate = atomic_load_explicit(&ns_per_cycle, memory_order_relaxed);
    return (uint64_t)(rate * cycles >> RATE_FRACTION_BITS);
}

uint64_t ticks_cycles_in(uint64_t ns)
{
    return quotient(ns, atomic_load_explicit(&ns_per_cycle, memory_order_relaxed));
}
