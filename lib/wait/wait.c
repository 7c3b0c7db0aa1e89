/* The waiting policy. Spinning wins 20-fold while the other thread is on a CPU and loses as badly
 * while it is not, and no cheap call tells which. So under `auto` spinning has to pay its way: a
 * thread earns the cost of each sleep that a spin saved, and is charged the time that it spun.
 *
 *     SCOUTING --a park was short--> PROBING --won--> SPINNING
 *       ^  | it was long                | lost           | out of credit
 *       |  v                            |                |
 *     RESTING <-------------------------+----------------+
 *
 * Each rest in a row lasts four times as many waits as the one before. On top of that, the process
 * as a whole loses at most a hundredth of its processors' time on spinning that did not pay. */
#include "lib/wait/wait.h"

#include "compat/cpu.h"
#include "compat/thread.h"
#include "lib/hash.h"

#include <stdatomic.h>

/* About what sleeping and being woken costs the two threads, in CPU time and delay. */
#define SLEEP_COST_NS (10 * MICROSECOND)
#define SPIN_NS (2 * SLEEP_COST_NS)
/* A probe has to outlast the waking of a partner that is still parked. */
#define PROBE_NS (10 * SLEEP_COST_NS)
#define FIRST_CREDIT_NS (2 * SPIN_NS)
/* Enough to ride out an interrupt or a page fault on the other side. */
#define FULL_CREDIT_NS (10 * SPIN_NS)
/* 4^6 waits: a lost probe then adds about 1% to the sleeps between two probes. */
#define LONGEST_REST 6
#define TIME_PER_LOSS 100

/* From about one cache-line transfer up to a small part of a sleep. */
#define SHORTEST_BACKOFF_NS UINT64_C(64)
#define LONGEST_BACKOFF_NS (SLEEP_COST_NS / 2)
/* For so many collisions after a condvar or semaphore wait, a thread counts as handing work over.
 */
#define COLLISIONS_AFTER_IDLE 16

/* Under `spin`. Parking in the end keeps idle threads idle, and sem_wait interruptible. */
#define STUBBORN_LOCK_NS (100 * MILLISECOND)
#define STUBBORN_IDLE_NS MILLISECOND
#define STUBBORN_YIELD_AFTER_NS (5 * SLEEP_COST_NS)

/* Reading the clock takes longer than a pause, so the quickest hand-offs never read it. */
#define POLLS_PER_CLOCK_READ 16

enum phase {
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

static enum wait_policy policy;

/* No probe before this time. Threads race on it, which can only let a probe through. */
static struct {
    _Alignas(CACHE_LINE) _Atomic uint64_t ns;
} next_probe[WAIT_KIND_COUNT];

static THREAD_LOCAL struct {
    struct account accounts[WAIT_KIND_COUNT];
    const void *last_parked;
    const void *last_unparked;
    uint64_t collisions_since_idle;
    uint64_t last_backoff_ns;
    uint64_t last_backoff_ended_ns;
} self;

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
    atomic_store_explicit(invitation_for(self.last_unparked), word, memory_order_relaxed);
}

void wait_set_policy(enum wait_policy chosen)
{
    /* On one CPU the thread that we wait for is never running. */
    policy = chosen == WAIT_POLICY_AUTO && thread_cpu_count() == 1 ? WAIT_POLICY_PARK : chosen;
}

static bool is_idle(enum wait_kind kind)
{
    return kind == WAIT_COND || kind == WAIT_SEM;
}

static void rest_again(struct account *account)
{
    account->waits_to_rest = (uint16_t)(1U << 2 * account->rests);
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
    _Atomic(const void *) *const invitation = invitation_for(self.last_parked);
    if (self.last_parked == NULL ||
        atomic_load_explicit(invitation, memory_order_relaxed) != self.last_parked)
        return false;
    atomic_store_explicit(invitation, NULL, memory_order_relaxed);
    return true;
}

static uint64_t learned_budget_ns(struct account *account)
{
    if (account->phase != SPINNING && accept_invitation())
        start_spinning(account);
    if (account->phase == SPINNING)
        return SPIN_NS;
    if (account->phase == PROBING) {
        post_invitation(self.last_unparked);
        return (uint64_t)account->credit_ns;
    }
    if (account->phase == RESTING && --account->waits_to_rest == 0)
        account->phase = SCOUTING;
    return 0;
}

static void write_off(const struct spin *spin, uint64_t lost_ns)
{
    rest(&self.accounts[spin->kind]);
    atomic_store_explicit(&next_probe[spin->kind].ns,
                          clock_now_ns() + lost_ns * TIME_PER_LOSS / thread_cpu_count(),
                          memory_order_relaxed);
}

static void settle(struct spin *spin, bool won)
{
    /* Time beyond the budget was spent preempted, not spinning. */
    const uint64_t spent_ns = spin->spent_ns < spin->budget_ns ? spin->spent_ns : spin->budget_ns;
    spin->budget_ns = 0;
    if (policy != WAIT_POLICY_AUTO)
        return;

    struct account *const account = &self.accounts[spin->kind];
    if (account->phase == PROBING && won) {
        start_spinning(account);
    } else if (account->phase == PROBING) {
        post_invitation(NULL);
        write_off(spin, spent_ns);
    } else {
        account->credit_ns += (int32_t)(won ? SLEEP_COST_NS : 0) - (int32_t)spent_ns;
        if (account->credit_ns <= 0) {
            write_off(spin, FIRST_CREDIT_NS);
        } else if (account->credit_ns >= (int32_t)FULL_CREDIT_NS) {
            account->credit_ns = FULL_CREDIT_NS;
            account->rests = 0;
        }
    }
}

struct spin spin_begin(enum wait_kind kind, const struct deadline *deadline)
{
    struct spin spin = {.kind = kind};
    if (is_idle(kind))
        self.collisions_since_idle = 0;
    if (policy == WAIT_POLICY_AUTO)
        spin.budget_ns = learned_budget_ns(&self.accounts[kind]);
    else if (policy == WAIT_POLICY_SPIN)
        spin.budget_ns = is_idle(kind) ? STUBBORN_IDLE_NS : STUBBORN_LOCK_NS;

    if (spin.budget_ns != 0 && deadline != NULL) {
        const uint64_t remaining_ns = deadline_remaining_ns(deadline);
        if (remaining_ns < spin.budget_ns)
            spin.budget_ns = remaining_ns;
    }
    return spin;
}

static void read_clock(struct spin *spin)
{
    const uint64_t now = clock_now_ns();
    if (spin->began_ns == 0)
        spin->began_ns = now;
    spin->spent_ns = now - spin->began_ns;
}

static bool may_go_on(struct spin *spin)
{
    if (spin->budget_ns == 0)
        return false;
    bool over = spin->spent_ns >= spin->budget_ns;
    if (policy == WAIT_POLICY_SPIN && !over && spin->spent_ns >= STUBBORN_YIELD_AFTER_NS) {
        /* A real-time thread's yield does not let a holder of lower priority run. */
        over = thread_is_real_time();
        thread_yield();
        read_clock(spin);
    }
    if (over)
        settle(spin, false);
    return !over;
}

bool spin_again(struct spin *spin)
{
    if (!may_go_on(spin))
        return false;
    if (++spin->polls % POLLS_PER_CLOCK_READ == 0)
        read_clock(spin);
    cpu_relax();
    return true;
}

/* A thread that collides again and again carries its pause over. A hot lock does the most work if
 * one thread keeps it in its cache for long, so the pause grows. But among threads that hand work
 * to each other a long pause leaves the lock idle, so there it shrinks, until polls find the lock
 * held. */
static uint64_t first_backoff_ns(uint64_t now)
{
    const bool handing_over = self.collisions_since_idle++ < COLLISIONS_AFTER_IDLE;
    if (now - self.last_backoff_ended_ns >= 2 * LONGEST_BACKOFF_NS)
        return SHORTEST_BACKOFF_NS;
    const uint64_t ns = handing_over ? self.last_backoff_ns * 3 / 4 : self.last_backoff_ns * 2;
    return ns > SHORTEST_BACKOFF_NS ? ns : SHORTEST_BACKOFF_NS;
}

bool spin_back_off(struct spin *spin)
{
    if (!may_go_on(spin))
        return false;
    read_clock(spin);
    spin->backoff_ns = spin->polls++ == 0 ? first_backoff_ns(spin->began_ns) : spin->backoff_ns * 2;
    if (spin->backoff_ns > LONGEST_BACKOFF_NS)
        spin->backoff_ns = LONGEST_BACKOFF_NS;

    const uint64_t until_ns = spin->spent_ns + spin->backoff_ns;
    do {
        cpu_relax();
        read_clock(spin);
    } while (spin->spent_ns < until_ns);
    self.last_backoff_ns = spin->backoff_ns;
    self.last_backoff_ended_ns = spin->began_ns + spin->spent_ns;
    return true;
}

void spin_won(struct spin *spin)
{
    /* A thread that was preempted and then finds its wait over owes that to the preemption. */
    if (spin->budget_ns != 0)
        settle(spin, spin->spent_ns < spin->budget_ns + LONGEST_BACKOFF_NS);
}

static ALWAYS_INLINE int sleep_on(enum wait_kind kind, const void *word, uint32_t expected,
                                  uint32_t channels, const struct deadline *deadline)
{
    return is_idle(kind) ? futex_wait_cancellable(word, expected, channels, deadline)
                         : futex_wait(word, expected, channels, deadline);
}

/* A sleep lasts as long as the wait and then the wake-up, so a probe of that length would have won.
 */
static NEVER_INLINE int scout(enum wait_kind kind, const void *word, uint32_t expected,
                              uint32_t channels, const struct deadline *deadline)
{
    const uint64_t began_ns = clock_now_ns();
    const int result = sleep_on(kind, word, expected, channels, deadline);
    const uint64_t now = clock_now_ns();

    struct account *const account = &self.accounts[kind];
    if (now - began_ns >= PROBE_NS) {
        rest(account);
    } else if (now < atomic_load_explicit(&next_probe[kind].ns, memory_order_relaxed)) {
        rest_again(account);
    } else {
        account->credit_ns = (int32_t)(now - began_ns > SPIN_NS ? now - began_ns : SPIN_NS);
        account->phase = PROBING;
    }
    return result;
}

/* It ends in tail calls: after a context switch, every return is mispredicted. */
int park(enum wait_kind kind, const void *word, uint32_t expected, uint32_t channels,
         const struct deadline *deadline)
{
    self.last_parked = word;
    if (policy == WAIT_POLICY_AUTO && self.accounts[kind].phase == SCOUTING)
        return scout(kind, word, expected, channels, deadline);
    return sleep_on(kind, word, expected, channels, deadline);
}

int unpark(const void *word, int count, uint32_t channels)
{
    self.last_unparked = word;
    return futex_wake(word, count, channels);
}
