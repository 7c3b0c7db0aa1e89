#include "tools/outside/sampling/pace.h"

#include "tools/support/clock.h"

#include <sched.h>
#include <sys/syscall.h>
#include <unistd.h>

/* A short run is looked at often, on credit. */
#define FIRST_CREDIT_NS (8 * MILLISECOND)
#define SHORTEST_PERIOD_NS (MILLISECOND / 2)
#define USUAL_PERIOD_NS (5 * MILLISECOND)
#define FIRST_SAVE_NS (200 * MILLISECOND)
#define SAVE_INTERVAL_NS SECOND

/* These are ratios of time to CPU time. */
enum {
    ON_CREDIT = 12,
    USUALLY = 80,
    IN_DEBT = 160,
    EARNING = 70,
    BETWEEN_SAVES = 400,
    /* And this one of the run's age to the period. */
    LOOKS_PER_AGE = 50,
};

static uint64_t within(uint64_t value, uint64_t low, uint64_t high)
{
    if (value < low)
        return low;
    return value > high ? high : value;
}

/* From Linux 6.12 on, a thread that asks for short slices gets a busy CPU sooner. */
static void ask_for_short_slices(void)
{
    struct {
        uint32_t size, policy;
        uint64_t flags;
        int32_t nice;
        uint32_t priority;
        uint64_t slice_ns, deadline_ns, period_ns;
    } attributes = {0};
    if (syscall(SYS_sched_getattr, 0, &attributes, sizeof attributes, 0) != 0 ||
        attributes.policy != SCHED_OTHER)
        return;
    attributes.slice_ns = SHORTEST_PERIOD_NS;
    syscall(SYS_sched_setattr, 0, &attributes, 0);
}

void pace_begin(struct pace *pace)
{
    ask_for_short_slices();
    const uint64_t now_ns = monotonic_ns();
    *pace = (struct pace){.began_ns = now_ns,
                          .now_ns = now_ns,
                          .cpu_ns = nanoseconds_of(CLOCK_THREAD_CPUTIME_ID),
                          .credit_ns = FIRST_CREDIT_NS,
                          .save_due_ns = now_ns + FIRST_SAVE_NS,
                          .random = now_ns};
}

/* Returns the CPU time used since the last call. */
static uint64_t pay(struct pace *pace)
{
    const uint64_t now_ns = monotonic_ns();
    const uint64_t cost_ns = nanoseconds_of(CLOCK_THREAD_CPUTIME_ID) - pace->cpu_ns;
    if (pace->credit_ns < 0)
        pace->credit_ns += (int64_t)((now_ns - pace->now_ns) / EARNING);
    pace->credit_ns -= (int64_t)cost_ns;
    pace->cpu_ns += cost_ns;
    pace->now_ns = now_ns;
    return cost_ns;
}

/* It varies by half either way, lest it keep step with the program. */
static uint64_t next_time(struct pace *pace)
{
    uint64_t ratio = pace->credit_ns > 0 ? ON_CREDIT : USUALLY;
    if (pace->credit_ns < -(int64_t)FIRST_CREDIT_NS)
        ratio = IN_DEBT;
    const uint64_t age_ns = pace->now_ns - pace->began_ns;
    if (age_ns > FIRST_SAVE_NS && pace->credit_ns > 0)
        pace->credit_ns = 0;
    const uint64_t wanted_ns = within(age_ns / LOOKS_PER_AGE, SHORTEST_PERIOD_NS, USUAL_PERIOD_NS);
    const uint64_t period_ns = within(pace->usual_cost_ns * ratio, wanted_ns, UINT64_MAX);
    pace->random = pace->random * 6364136223846793005 + 1442695040888963407;
    return pace->now_ns + period_ns / 2 + (pace->random >> 16) % period_ns;
}

uint64_t pace_next_round(struct pace *pace)
{
    /* A dear round, such as the one that meets many threads, is paid off bit by bit. */
    const uint64_t cost_ns = pay(pace);
    const uint64_t modest_ns = within(cost_ns, 0, 2 * pace->usual_cost_ns + MILLISECOND / 5);
    const uint64_t twice_seen_ns = within(cost_ns, 0, pace->last_cost_ns);
    pace->usual_cost_ns =
        within((3 * pace->usual_cost_ns + modest_ns) / 4, twice_seen_ns / 2, UINT64_MAX);
    pace->last_cost_ns = cost_ns;
    return next_time(pace);
}

uint64_t pace_next_after_saving(struct pace *pace)
{
    const uint64_t cost_ns = pay(pace);
    const uint64_t wanted_ns = within(pace->now_ns - pace->began_ns, 0, SAVE_INTERVAL_NS);
    pace->save_due_ns = pace->now_ns + within(cost_ns * BETWEEN_SAVES, wanted_ns, UINT64_MAX);
    return next_time(pace);
}
