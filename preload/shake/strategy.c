/* The strategies:
 * - a random walk, which chooses uniformly among the threads that can run;
 * - PCT (Burckhardt, Kothari, Musuvathi and Nagarakatte, 2010): the thread of highest priority
 * runs, and drops to the bottom at a few random decisions;
 * - POS (Yuan, Yang and Gu, 2018): each pending call has a random priority, which is drawn afresh
 *   when a call on the same object has run;
 * - lockstep: round robin at nearly every decision, for threads that run the same code.
 * None may starve a thread, since a program that polls is correct only under a fair scheduler. */
#include "preload/shake/strategy.h"

#include "compat/hash.h"
#include "preload/shake/timers.h"

/* Of hold-ups in one run, so that a generous time-out never expires through them. */
#define HOLD_UP_BUDGET_NS (20 * MILLISECOND)

enum {
    MOST_CHANGES = 3,
    MOST_PASSED_OVER = 3000,
    MOST_INJECTIONS = 4,
    /* A longer run preempts at only some of its decisions, or it would take too long. */
    DENSE_DECISIONS = 4096,
    /* A run steps through about so many stretches. */
    STRETCHES = 48,
    LONG_STRETCHES = 3,
};

static const struct schedule *schedule;

static struct plan {
    enum {
        WALK,
        PCT,
        POS,
        LOCKSTEP
    } kind;
    bool has_head_start; /* the first thread runs until it waits, and so creates the others first */
    uint64_t state;
    uint64_t decisions;
    uint64_t length;
    uint64_t changes[MOST_CHANGES];
    uint64_t lowest;     /* the priority of the last thread to drop */
    uint32_t stickiness; /* a walk chooses at one decision in so many */
    uint32_t temptation; /* a waiter goes on unbidden at one decision in so many; or 0 */
    struct reach reach;
    uint32_t stretches;  /* so far */
    uint32_t injections; /* so far */
    uint64_t held_up_ns; /* so far */
} plan;

/* SplitMix64. */
static uint64_t draw(void)
{
    uint64_t bits = plan.state += GOLDEN_RATIO;
    bits = (bits ^ bits >> 30) * UINT64_C(0xbf58476d1ce4e5b9);
    bits = (bits ^ bits >> 27) * UINT64_C(0x94d049bb133111eb);
    return bits ^ bits >> 31;
}

static uint64_t below(uint64_t bound)
{
    return bound > 1 ? draw() % bound : 0;
}

static uint64_t fresh_priority(void)
{
    return draw() | UINT64_C(1) << 63;
}

void strategy_start(const struct schedule *chosen)
{
    schedule = chosen;
    plan = (struct plan){.state = hash_mix(1, schedule->seed), .lowest = UINT64_C(1) << 62};
    plan.kind = (unsigned[]){WALK, PCT, PCT, POS, POS, POS, LOCKSTEP}[below(7)];
    plan.has_head_start = plan.kind == LOCKSTEP || below(2) == 0;
    plan.length = schedule->length != 0 ? schedule->length : UINT64_C(16) << below(7);
    plan.stickiness = 1U << below(4);
    plan.temptation = (uint32_t[]){0, 2, 6, 24}[below(4)];
    /* The last is for the locks of Rust and the like, which make no call unless they must wait. */
    static const struct reach reaches[] = {{0},
                                           {0},
                                           {0},
                                           {8, 160, false, false},
                                           {8, 160, false, false},
                                           {24, 480, false, false},
                                           {MOST_ACCESSES, 2000, false, false},
                                           {MOST_ACCESSES, MOST_INSTRUCTIONS, true, false}};
    plan.reach = reaches[below(schedule->never_steps ? 1 : sizeof reaches / sizeof *reaches)];
    /* A stretch mostly ends at a call, after a few accesses. */
    const uint64_t stepped = plan.length / 2 < STRETCHES ? plan.length / 2 : STRETCHES;
    const uint64_t decisions = plan.length + (plan.reach.accesses != 0 ? stepped << below(3) : 0);
    for (uint64_t i = 0, count = 1 + below(MOST_CHANGES); i < count; i++)
        plan.changes[i] = 1 + below(decisions);
}

void strategy_admit(struct strand *thread)
{
    thread->priority = fresh_priority();
}

static bool is_same(const struct occasion *one, const struct occasion *other)
{
    return one->thread == other->thread && one->count == other->count &&
           one->place == other->place && one->visit == other->visit;
}

static const struct turn *turn_at(const struct occasion *occasion)
{
    for (uint32_t i = 0; i < schedule->turn_count; i++)
        if (is_same(&schedule->turns[i].occasion, occasion))
            return &schedule->turns[i];
    return NULL;
}

static uint64_t expected_length(void)
{
    return plan.length > plan.decisions ? plan.length : plan.decisions;
}

static bool is_change_point(void)
{
    for (unsigned i = 0; i < MOST_CHANGES; i++)
        if (plan.changes[i] == plan.decisions)
            return true;
    return false;
}

bool strategy_considers(const struct occasion *occasion)
{
    if (!schedule->is_seeded)
        return turn_at(occasion) != NULL;
    if (plan.has_head_start)
        return false;
    plan.decisions++;
    return is_change_point() || occasion->place != 0 ||
           below(1 + expected_length() / DENSE_DECISIONS) == 0;
}

static bool can_take(const struct strand *thread, enum injection injection)
{
    if (thread->offer == OFFER_NONE || thread->offer == OFFER_READY)
        return thread->offer == OFFER_READY;
    if (injection == INJECT_SPURIOUS)
        return thread->wait->may_end_unwoken;
    return thread->offer == OFFER_TIMER &&
           (injection == INJECT_EARLY || timers_remaining_ns(thread->wait) <= HOLD_UP_BUDGET_NS);
}

static struct pick follow_list(const struct decision *decision)
{
    const struct turn *const turn = turn_at(&decision->occasion);
    for (struct strand *thread = decision->threads; turn && thread; thread = thread->next)
        if (thread->number == turn->chosen && can_take(thread, turn->injection))
            return (struct pick){thread,
                                 thread->offer == OFFER_READY ? INJECT_NOTHING : turn->injection};
    return (struct pick){decision->usual, INJECT_NOTHING};
}

static bool may_tempt(const struct strand *thread, enum injection injection)
{
    if (thread->offer <= OFFER_READY || !can_take(thread, injection))
        return false;
    if (injection == INJECT_NOTHING)
        return plan.held_up_ns + timers_remaining_ns(thread->wait) <= HOLD_UP_BUDGET_NS;
    return plan.injections < MOST_INJECTIONS &&
           (injection == INJECT_SPURIOUS ? schedule->may_wake_spuriously
                                         : schedule->may_expire_early);
}

/* A waiter that goes on although others could run. */
static struct pick tempt(const struct decision *decision)
{
    struct pick pick = {0};
    uint32_t count = 0;
    for (struct strand *thread = decision->threads; thread != NULL; thread = thread->next)
        for (enum injection injection = INJECT_NOTHING; injection <= INJECT_EARLY; injection++)
            if (may_tempt(thread, injection) && below(++count) == 0)
                pick = (struct pick){thread, injection};
    if (count == 0 || below(plan.temptation) != 0)
        return (struct pick){0};
    if (pick.injection == INJECT_NOTHING)
        plan.held_up_ns += timers_remaining_ns(pick.thread->wait);
    else
        plan.injections++;
    pick.thread->priority = UINT64_MAX - below(UINT32_MAX);
    return pick;
}

static struct strand *choose(const struct decision *decision)
{
    struct strand *const current = decision->current;
    if (plan.kind == LOCKSTEP && below(8) != 0)
        return decision->next;
    if (plan.kind == WALK && current == decision->usual && below(plan.stickiness) != 0)
        return current;
    const bool is_uniform = plan.kind == WALK || plan.kind == LOCKSTEP;
    struct strand *best = NULL;
    uint32_t count = 0;
    for (struct strand *thread = decision->threads; thread != NULL; thread = thread->next) {
        if (thread->offer != OFFER_READY || (thread == current && decision->gives_way))
            continue;
        if (++thread->passed_over > MOST_PASSED_OVER)
            return thread;
        if (is_uniform ? below(++count) == 0 : !best || thread->priority > best->priority)
            best = thread;
    }
    return best != NULL ? best : decision->usual;
}

static struct pick follow_seed(const struct decision *decision)
{
    struct strand *const current = decision->current;
    plan.has_head_start = false;
    if (current != NULL && plan.kind == POS)
        current->priority = fresh_priority();
    if (current != NULL && plan.kind == PCT && (decision->gives_way || is_change_point()))
        current->priority = --plan.lowest;

    struct pick pick = plan.temptation != 0 ? tempt(decision) : (struct pick){0};
    if (pick.thread == NULL)
        pick.thread = choose(decision);
    if (pick.thread->passed_over > MOST_PASSED_OVER)
        pick.thread->priority = UINT64_MAX - below(UINT32_MAX);
    pick.thread->passed_over = 0;

    if (plan.kind == POS && pick.thread->object != NULL)
        for (struct strand *thread = decision->threads; thread != NULL; thread = thread->next)
            if (thread->object == pick.thread->object)
                thread->priority = fresh_priority();
    return pick;
}

struct pick strategy_pick(const struct decision *decision)
{
    return schedule->is_seeded ? follow_seed(decision) : follow_list(decision);
}

uint32_t strategy_pick_waiter(const struct occasion *occasion, uint32_t count,
                              uint32_t (*number_of)(uint32_t index))
{
    if (schedule->is_seeded)
        return (uint32_t)below(count);
    const struct turn *const turn = turn_at(occasion);
    for (uint32_t i = 0; turn != NULL && i < count; i++)
        if (number_of(i) == turn->chosen)
            return i;
    return 0;
}

const struct turn *strategy_turn_in_stretch(uint32_t thread, uint32_t count,
                                            const struct turn *previous)
{
    for (const struct turn *turn = previous != NULL ? previous + 1 : schedule->turns;
         turn < schedule->turns + schedule->turn_count; turn++)
        if (turn->occasion.thread == thread && turn->occasion.count == count &&
            turn->occasion.place != 0)
            return turn;
    return NULL;
}

bool strategy_may_step(void)
{
    return schedule->is_seeded ? plan.reach.accesses != 0 : schedule->turn_count != 0;
}

struct reach strategy_stretch(uint32_t thread, uint32_t count)
{
    if (!schedule->is_seeded)
        return (struct reach){strategy_turn_in_stretch(thread, count, NULL) ? MOST_ACCESSES : 0,
                              MOST_INSTRUCTIONS, .only_listed = true};
    /* Every second decision is after a call. A thread's first is at its start. */
    const uint32_t share = plan.reach.only_atomics ? LONG_STRETCHES : STRETCHES;
    if (plan.has_head_start || plan.stretches >= 2 * share ||
        (count > 1 && below(1 + plan.length / 2 / share) != 0))
        return (struct reach){0};
    plan.stretches++;
    return plan.reach;
}
