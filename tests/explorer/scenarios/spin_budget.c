/* What `auto` learns, against the diagram in lib/wait/spin_budget.h. */
#include "lib/wait/spin_budget.h"

#include "tests/explorer/cases.h"

#define KIND WAIT_MUTEX
#define SPIN_NS (2 * SLEEP_COST_NS)
#define LONG_PARK_NS (10 * SLEEP_COST_NS)

static void scout(uint64_t slept_ns)
{
    EXPECT(spin_budget_ns(KIND) == 0 && spin_budget_is_scouting(KIND));
    const uint64_t now = clock_now_ns();
    spin_budget_scouted(KIND, now - slept_ns, now);
}

static unsigned length_of_rest(void)
{
    unsigned waits = 0;
    for (; !spin_budget_is_scouting(KIND); waits++)
        EXPECT(spin_budget_ns(KIND) == 0);
    return waits;
}

static unsigned losses_until_rest(void)
{
    unsigned losses = 0;
    for (; own_ledger.accounts[KIND].phase == SPINNING; losses++) {
        EXPECT(spin_budget_ns(KIND) == SPIN_NS);
        spin_budget_settle(KIND, false, SPIN_NS);
    }
    return losses;
}

static void win_probe(void)
{
    sleep_for(SECOND);
    scout(5 * SLEEP_COST_NS);
    EXPECT(spin_budget_ns(KIND) == 5 * SLEEP_COST_NS);
    spin_budget_settle(KIND, true, 0);
}

static void phases(void)
{
    scout(MICROSECOND);
    EXPECT(spin_budget_ns(KIND) == SPIN_NS);
    spin_budget_settle(KIND, false, SPIN_NS);
    EXPECT(length_of_rest() == 4);
    /* The loss rations probes for a while. */
    scout(MICROSECOND);
    EXPECT(length_of_rest() == 4);
    win_probe();
    EXPECT(losses_until_rest() == 2 && length_of_rest() == 16);
    for (unsigned rests = 3; rests <= 7; rests++) {
        sleep_for(SECOND);
        scout(LONG_PARK_NS);
        EXPECT(length_of_rest() == 1U << 2 * (rests < 6 ? rests : 6));
    }
    win_probe();
    for (int wins = 0; wins < 16; wins++)
        spin_budget_settle(KIND, true, 0);
    EXPECT(losses_until_rest() == 10 && length_of_rest() == 4);
    win_probe();
    for (int wins = 0; wins < 30; wins++)
        spin_budget_settle(KIND, true, 0);
    EXPECT(losses_until_rest() == 10);
}

/* Whatever the CPUs were at the start, a loss takes a hundred times its length to pay off, in time
 * or in sleeps. */
static void rationing(void)
{
    set_cpu_count(pick(2) == 0 ? 1 : 128);
    wait_set_policy(WAIT_POLICY_AUTO);
    static const uint32_t word = 1;
    park(KIND, &word, 0, NULL);
    const uint64_t began_ns = clock_now_ns();
    EXPECT(spin_budget_ns(KIND) == SPIN_NS);
    spin_budget_settle(KIND, false, SPIN_NS);
    uint64_t sleeps = 0;
    while (own_ledger.accounts[KIND].phase != PROBING) {
        sleeps += length_of_rest();
        scout(MICROSECOND);
    }
    EXPECT(sleeps * SLEEP_COST_NS + (clock_now_ns() - began_ns) >= 100 * SPIN_NS);
    EXPECT(sleeps * SLEEP_COST_NS <= 100 * SPIN_NS && sleeps > 4);
}

/* One thread plays both partners, with another kind of wait for each. */
static void invitations(void)
{
    static const uint32_t word = 1;
    park(KIND, &word, 0, NULL);
    EXPECT(spin_budget_ns(WAIT_GATE) == 0);
    unpark(&word, 1);
    EXPECT(spin_budget_ns(KIND) == SPIN_NS && spin_budget_ns(WAIT_GATE) == SPIN_NS);
    EXPECT(spin_budget_ns(WAIT_BARRIER) == 0);
    EXPECT(spin_budget_ns(KIND) == SPIN_NS);
    spin_budget_settle(KIND, false, SPIN_NS);
    EXPECT(spin_budget_ns(WAIT_BARRIER) == 0);
}

static void spins_are_settled(void)
{
    static const uint32_t word = 1;
    park(KIND, &word, 0, NULL);
    struct spin spin = spin_begin(KIND, NULL);
    spin_won(&spin);
    spin_won(&spin);
    EXPECT(own_ledger.accounts[KIND].credit_ns == 2 * SPIN_NS);
    for (int losses = 0; losses < 2; losses++) {
        EXPECT(own_ledger.accounts[KIND].phase == SPINNING);
        for (spin = spin_begin(KIND, NULL); spin_again(&spin);)
            continue;
        EXPECT(!spin_again(&spin));
    }
    park(KIND, &word, 0, NULL);
    EXPECT(length_of_rest() == 4);
}

static void late_wins(void)
{
    win_probe();
    struct spin spin = spin_begin(KIND, NULL);
    uint64_t last_pause_ns = 0;
    while (spin.spent_ns < SPIN_NS - SLEEP_COST_NS / 8) {
        const uint64_t before_ns = spin.spent_ns;
        EXPECT(spin_back_off(&spin));
        last_pause_ns = spin.spent_ns - before_ns;
    }
    EXPECT(last_pause_ns < SLEEP_COST_NS / 4 && spin.spent_ns < SPIN_NS);
    spin_won(&spin);
    EXPECT(own_ledger.accounts[KIND].credit_ns == 2 * SPIN_NS);

    /* Without back-off, the same wait was one sleep's worth. */
    for (spin = spin_begin(KIND, NULL); spin.spent_ns <= SLEEP_COST_NS;)
        EXPECT(spin_again(&spin));
    spin_won(&spin);
    EXPECT(own_ledger.accounts[KIND].credit_ns < (int32_t)(2 * SPIN_NS));

    const int32_t credit_ns = own_ledger.accounts[KIND].credit_ns;
    for (spin = spin_begin(KIND, NULL); spin_back_off(&spin);)
        continue;
    EXPECT(own_ledger.accounts[KIND].credit_ns == credit_ns - (int32_t)SPIN_NS);
}

static void parties(void)
{
    set_cpu_count(8);
    EXPECT(spin_suits_party(15) && !spin_suits_party(16));
    set_cpu_count(1);
    EXPECT(spin_suits_party(3) && !spin_suits_party(4));
    wait_set_policy(WAIT_POLICY_SPIN);
    EXPECT(spin_suits_party(1000));
}

/* A sandbox may allow the defaults no system call but the futex. */
static void longest_probe(void)
{
    scout(LONG_PARK_NS - 1);
    for (struct spin spin = spin_begin(KIND, NULL); spin_again(&spin);)
        continue;
    EXPECT(yield_count() == 0);
}

static bool for_auto(void)
{
    return the_case.waiting->policy == WAIT_POLICY_AUTO && !the_case.waiting->trained;
}

const struct scenario spin_budget_scenarios[] = {
    {"budget-phases", phases, for_auto, 0, UNDISTURBED},
    {"budget-rationing", rationing, for_auto, 0, UNDISTURBED},
    {"budget-invitations", invitations, for_auto, 0, UNDISTURBED},
    {"budget-settled", spins_are_settled, for_auto, 0, UNDISTURBED},
    {"budget-late-wins", late_wins, for_auto, 0, UNDISTURBED},
    {"budget-parties", parties, for_auto, 0, UNDISTURBED},
    {"budget-no-yield", longest_probe, for_auto, 0, UNDISTURBED},
    {0},
};
