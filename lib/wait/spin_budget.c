#include "lib/wait/spin_budget.h"

#include "compat/clock.h"
#include "compat/hash.h"

#include <stdatomic.h>

#define SPIN_NS (2 * SLEEP_COST_NS)
/* A probe has to outlast the waking of a partner that is still parked. */
#define PROBE_NS (10 * SLEEP_COST_NS)
#define FIRST_CREDIT_NS (2 * SPIN_NS)
/* Enough to ride out an interrupt or a page fault on the other side. */
#define FULL_CREDIT_NS (10 * SPIN_NS)
/* 4^6 waits: a lost probe then adds about 1% to the sleeps between two probes. */
#define LONGEST_REST 6
#define TIME_PER_LOSS 100

THREAD_LOCAL struct ledger own_ledger;

/* No probe before this time. Threads race on it, which can only let a probe through. */
static struct {
    _Alignas(CACHE_LINE) _Atomic uint64_t ns;
} next_probe[WAIT_KIND_COUNT];

/* Two threads that take turns must start spinning together, or each sees only slow hand-offs. So a
 * prober posts the word on which it last woke somebody, and takes the notice down if it loses. A
 * thread that slept on that word and finds the notice knows that its partner is spinning on another
 * CPU. */
#define INVITATION_BITS 6
static _Atomic(const void *) invitations[1 << INVITATION_BITS];

static _Atomic(const void *) *invitation_for(const void *word)
{
    return &invitations[hash_slot((uintptr_t)word, INVITATION_BITS)];
}

static void post_invitation(const void *word)
{
    atomic_store_explicit(invitation_for(own_ledger.last_unparked), word, memory_order_relaxed);
}

static uint16_t waits_of_rest(const struct account *account)
{
    return (uint16_t)(1U << 2 * account->rests);
}

static void rest_again(struct account *account)
{
    account->waits_to_rest = waits_of_rest(account);
    account->phase = RESTING;
}

static void rest(struct account *account)
{
    if (account->rests < LONGEST_REST)
        account->rests++;
    rest_again(account);
}

static void start_spinning(struct account *account)
{
    account->credit_ns = FIRST_CREDIT_NS;
    account->phase = SPINNING;
}

static bool accept_invitation(void)
{
    _Atomic(const void *) *const invitation = invitation_for(own_ledger.last_parked);
    if (own_ledger.last_parked == NULL ||
        atomic_load_explicit(invitation, memory_order_relaxed) != own_ledger.last_parked)
        return false;
    atomic_store_explicit(invitation, NULL, memory_order_relaxed);
    return true;
}

uint64_t spin_budget_ns(enum wait_kind kind)
{
    struct account *const account = &own_ledger.accounts[kind];
    if (account->phase != SPINNING && accept_invitation())
        start_spinning(account);
    if (account->phase == SPINNING)
        return SPIN_NS;
    if (account->phase == PROBING) {
        post_invitation(own_ledger.last_unparked);
        return (uint64_t)account->credit_ns;
    }
    if (account->phase == RESTING && --account->waits_to_rest == 0)
        account->phase = SCOUTING;
    return 0;
}

static void write_off(enum wait_kind kind, uint64_t lost_ns)
{
    rest(&own_ledger.accounts[kind]);
    atomic_store_explicit(&next_probe[kind].ns, clock_now_ns() + lost_ns * TIME_PER_LOSS,
                          memory_order_relaxed);
}

void spin_budget_settle(enum wait_kind kind, bool won, uint64_t spent_ns)
{
    struct account *const account = &own_ledger.accounts[kind];
    if (account->phase == PROBING && won) {
        start_spinning(account);
    } else if (account->phase == PROBING) {
        post_invitation(NULL);
        write_off(kind, spent_ns);
    } else {
        account->credit_ns += (int32_t)(won ? SLEEP_COST_NS : 0) - (int32_t)spent_ns;
        if (account->credit_ns <= 0) {
            write_off(kind, FIRST_CREDIT_NS);
        } else if (account->credit_ns >= (int32_t)FULL_CREDIT_NS) {
            account->credit_ns = FULL_CREDIT_NS;
            account->rests = 0;
        }
    }
}

/* The sleeps of a rest pay off as much of the last loss as the time that they cost would have. */
static bool may_probe(enum wait_kind kind, uint64_t now_ns)
{
    const uint64_t due_ns = atomic_load_explicit(&next_probe[kind].ns, memory_order_relaxed);
    const uint64_t paid_ns = waits_of_rest(&own_ledger.accounts[kind]) * SLEEP_COST_NS;
    if (now_ns + paid_ns >= due_ns)
        return true;
    atomic_store_explicit(&next_probe[kind].ns, due_ns - paid_ns, memory_order_relaxed);
    return false;
}

/* A sleep lasts as long as the wait and then the wake-up, so a probe that long would have won. */
void spin_budget_scouted(enum wait_kind kind, uint64_t began_ns, uint64_t ended_ns)
{
    struct account *const account = &own_ledger.accounts[kind];
    const uint64_t slept_ns = ended_ns - began_ns;
    if (slept_ns >= PROBE_NS) {
        rest(account);
    } else if (!may_probe(kind, ended_ns)) {
        rest_again(account);
    } else {
        account->credit_ns = (int32_t)(slept_ns > SPIN_NS ? slept_ns : SPIN_NS);
        account->phase = PROBING;
    }
}
