/* What `auto` learns. Spinning wins 20-fold while the other thread is on a CPU and loses as badly
 * while it is not, and no cheap call tells which. So under `auto` spinning has to pay its way: a
 * thread earns the cost of each sleep that a spin saved, and is charged the time that it spun.
 *
 *     SCOUTING --a park was short--> PROBING --won--> SPINNING
 *       ^  | it was long                | lost           | out of credit
 *       |  v                            |                |
 *     RESTING <-------------------------+----------------+
 *
 * Each rest in a row lasts four times as many waits as the one before. On top of that, the process
 * as a whole loses on spinning that did not pay at most a hundredth of one CPU and of what its
 * sleeps cost. That needs no count of the CPUs, which a quota or a new affinity would make wrong.
 */
#ifndef LIB_WAIT_SPIN_BUDGET_H
#define LIB_WAIT_SPIN_BUDGET_H

#include "compat/cpu.h"
#include "lib/wait/wait.h"

/* About what sleeping and being woken costs the two threads, in CPU time and delay. */
#define SLEEP_COST_NS (10 * MICROSECOND)

enum account_phase {
    SCOUTING,
    PROBING,
    SPINNING,
    RESTING
};

struct account {
    int32_t credit_ns; /* while probing, the length of the probe */
    uint16_t waits_to_rest;
    uint8_t rests;
    uint8_t phase;
};

/* Only spin_budget.c changes the accounts. wait.c notes the words, on paths too hot for a call. */
struct ledger {
    struct account accounts[WAIT_KIND_COUNT];
    const void *last_parked;
    const void *last_unparked;
    enum wait_kind last_kind; /* of the last park */
};

extern INTERNAL THREAD_LOCAL struct ledger own_ledger;

/* How long this wait may spin, perhaps not at all. */
uint64_t spin_budget_ns(enum wait_kind kind);

void spin_budget_settle(enum wait_kind kind, bool won, uint64_t spent_ns);

/* If so, the next park is to be timed, and told to spin_budget_scouted(). */
static inline bool spin_budget_is_scouting(enum wait_kind kind)
{
    return own_ledger.accounts[kind].phase == SCOUTING;
}

void spin_budget_scouted(enum wait_kind kind, uint64_t began_ns, uint64_t ended_ns);

#endif
