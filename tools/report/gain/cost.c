#include "tools/report/gain/cost.h"

#include "tools/report/extremes.h"

/* Fitted on two cores, where the hottest locks cost 2.2 to 3.6 times the kernel's part. */
#define COST_PER_SYSTEM_TIME 3.0
#define SLEEP_COST_NS 10000.0
#define LEAST_WAIT_COST_NS 500.0
/* The kernel's time may be I/O, so no more than this is put down to each wait. */
#define MOST_WAIT_COST_NS 15000.0
/* Where only sleeps are counted, each may stand for hundreds of failed attempts. */
#define MOST_SLEEP_COST_NS 500000.0

static double most_cost_of(const struct lock *lock)
{
    if (!lock_is_contention(lock))
        return 0;
    return (double)lock->total.waits *
           (lock_counts_only_sleeps(lock) ? MOST_SLEEP_COST_NS : MOST_WAIT_COST_NS);
}

void cost_estimate(struct report *report)
{
    double most_ns = 0;
    for (size_t i = 0; i < report->locks.count; i++)
        most_ns += most_cost_of(report->locks.items[i]);
    if (most_ns == 0)
        return;
    const double waits = (double)report->lost_waits;
    const double sleeps = least((double)report->blocks, waits);
    const double counted_ns = sleeps * SLEEP_COST_NS + (waits - sleeps) * LEAST_WAIT_COST_NS;
    const double measured_ns = COST_PER_SYSTEM_TIME * (double)report->system_ns;
    report->cost_ns = least(most(measured_ns, counted_ns), most_ns);
    for (size_t i = 0; i < report->locks.count; i++) {
        struct lock *const lock = report->locks.items[i];
        lock->cost_ns = report->cost_ns * most_cost_of(lock) / most_ns;
    }
}
