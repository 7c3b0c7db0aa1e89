/* Spinning, backing off and parking. How long to spin under `auto` is for spin_budget.h to say. */
#include "lib/wait/wait.h"

#include "compat/cpu.h"
#include "compat/thread.h"
#include "lib/wait/spin_budget.h"

/* From about one cache-line transfer up to a small part of a sleep. */
#define SHORTEST_BACKOFF_NS UINT64_C(64)
#define LONGEST_BACKOFF_NS (SLEEP_COST_NS / 2)
/* A lock that is held briefly but nearly always eludes rare polls, so a spin ends with close ones.
 */
#define SPRINT_NS (SLEEP_COST_NS / 4)
/* For so many collisions after a condvar or semaphore wait, a thread counts as handing work over.
 */
#define COLLISIONS_AFTER_IDLE 16

/* Under `spin`. Parking in the end keeps idle threads idle, and sem_wait interruptible. */
#define STUBBORN_LOCK_NS (100 * MILLISECOND)
#define STUBBORN_IDLE_NS MILLISECOND
#define STUBBORN_YIELD_AFTER_NS (5 * SLEEP_COST_NS)

/* Reading the clock takes longer than a pause, so the quickest hand-offs never read it. */
#define POLLS_PER_CLOCK_READ 16

static enum wait_policy policy;

static THREAD_LOCAL struct {
    uint64_t collisions_since_idle;
    uint64_t last_backoff_ns;
    uint64_t last_backoff_ended_ns;
} self;

void wait_set_policy(enum wait_policy chosen)
{
    policy = chosen;
}

enum wait_policy wait_policy(void)
{
    return policy;
}

static bool is_idle(enum wait_kind kind)
{
    return kind == WAIT_COND || kind == WAIT_SEM;
}

static void settle(struct spin *spin, bool won)
{
    /* Time beyond the budget was spent preempted, not spinning. */
    uint64_t spent_ns = spin->spent_ns < spin->budget_ns ? spin->spent_ns : spin->budget_ns;
    /* Every release of a lock wakes a sleeper, so a long back-off has saved several sleeps. */
    if (won && spin->backoff_ns == LONGEST_BACKOFF_NS && spent_ns > SLEEP_COST_NS)
        spent_ns = SLEEP_COST_NS;
    spin->budget_ns = 0;
    if (policy == WAIT_POLICY_AUTO)
        spin_budget_settle(spin->kind, won, spent_ns);
}

/* With two threads for each CPU, even a spin that wins has kept one of them from running. The CPUs
 * are those of the start, so a lone one may have got company. */
bool spin_suits_party(unsigned threads)
{
    return policy != WAIT_POLICY_AUTO || threads / 2 < thread_cpu_count() || threads / 2 == 1;
}

struct spin spin_begin(enum wait_kind kind, const struct deadline *deadline)
{
    struct spin spin = {.kind = kind};
    if (is_idle(kind))
        self.collisions_since_idle = 0;
    if (policy == WAIT_POLICY_AUTO)
        spin.budget_ns = spin_budget_ns(kind);
    else if (policy == WAIT_POLICY_SPIN)
        spin.budget_ns = is_idle(kind) ? STUBBORN_IDLE_NS : STUBBORN_LOCK_NS;

    if (spin.budget_ns != 0) {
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
    } while (spin->spent_ns < until_ns && spin->spent_ns + SPRINT_NS < spin->budget_ns);
    self.last_backoff_ns = spin->backoff_ns;
    self.last_backoff_ended_ns = spin->began_ns + spin->spent_ns;
    return true;
}

void spin_for(uint64_t ns)
{
    for (const uint64_t began_ns = clock_now_ns(); clock_now_ns() - began_ns < ns;)
        cpu_relax();
}

void spin_won(struct spin *spin)
{
    /* A thread that was preempted and then finds its wait over owes that to the preemption. */
    if (spin->budget_ns != 0)
        settle(spin, spin->spent_ns < spin->budget_ns + LONGEST_BACKOFF_NS);
}

static ALWAYS_INLINE int sleep_on(enum wait_kind kind, const void *word, uint32_t expected,
                                  const struct deadline *deadline)
{
    return is_idle(kind) ? futex_wait_cancellable(word, expected, deadline)
                         : futex_wait(word, expected, deadline);
}

static NEVER_INLINE int scout(enum wait_kind kind, const void *word, uint32_t expected,
                              const struct deadline *deadline)
{
    const uint64_t began_ns = clock_now_ns();
    const int result = sleep_on(kind, word, expected, deadline);
    spin_budget_scouted(kind, began_ns, clock_now_ns());
    return result;
}

/* It ends in tail calls: after a context switch, every return is mispredicted. */
int park(enum wait_kind kind, const void *word, uint32_t expected, const struct deadline *deadline)
{
    own_ledger.last_parked = word;
    own_ledger.last_kind = kind;
    if (policy == WAIT_POLICY_AUTO && spin_budget_is_scouting(kind))
        return scout(kind, word, expected, deadline);
    return sleep_on(kind, word, expected, deadline);
}

bool wait_may_be_in_herd(void)
{
    return own_ledger.last_kind == WAIT_COND || own_ledger.last_kind == WAIT_BARRIER;
}

void wait_deny_herd(void)
{
    own_ledger.last_kind = WAIT_MUTEX;
}

int park_aside(enum wait_kind kind, const void *word, uint32_t expected,
               const struct deadline *deadline)
{
    return sleep_on(kind, word, expected, deadline);
}

int unpark(const void *word, int count)
{
    own_ledger.last_unparked = word;
    return futex_wake(word, count);
}
