/* LOCKSHIM_AVOID, through the entry points. A table of locks stands in for the file of claims:
 * claim N begins with lock N, when that is a thread's first, and wants the next lock of a ring. */
#include "preload/observers/avoidance/avoidance.h"

#include "lib/mutex/mutex.h"
#include "preload/observers/avoidance/stakes.h"
#include "preload/observers/shared/watchers.h"
#include "preload/observers/shared/words.h"
#include "preload/support/warn.h"
#include "tests/explorer/cases.h"
#include "tests/explorer/witness.h"

#include <string.h>

enum {
    MOST_LOCKS = 3,
    ROOM = 4
};

static struct world {
    unsigned count;
    const struct mutex_algorithm *algorithm;
    struct mutex *locks[MOST_LOCKS];
    struct conflicts conflicts[MOST_LOCKS];
    bool is_at_first[MAX_THREADS];
    struct sem *sem;
    struct cond *cond;
    unsigned warnings;
    int turns;
    bool is_signalled;
} world;

uint8_t claimed_sieve[SIEVE_SIZE];

struct claimed_steps claimed_sites_match(const struct call *call)
{
    struct claimed_steps steps = {0};
    for (unsigned i = 0; i < world.count; i++)
        if (call->object == world.locks[i] && world.is_at_first[self()])
            claim_set_add(&steps.begun, i);
    return steps;
}

const struct conflicts *claimed_sites_load(const char *path)
{
    fail("the explorer has no file such as %s", path);
}

void warn(const char *message)
{
    (void)message;
    world.warnings++;
}

void text_add_call_site(struct text *text, const void *site)
{
    (void)text;
    (void)site;
}

enum interest start_explored_avoidance(const struct settings *settings)
{
    (void)settings;
    shim.avoiding = strncmp(the_case.name, "avoidance/", strlen("avoidance/")) == 0;
    return shim.avoiding ? INTEREST_WAITS : INTEREST_NONE;
}

static void set_up(unsigned count)
{
    world = (struct world){.count = count, .algorithm = the_case.row->mutex};
    memset(claimed_sieve, SIEVE_SITE_OF_ANY_LOCK, sizeof claimed_sieve);
    for (unsigned i = 0; i < count; i++) {
        world.locks[i] = mutex_new(0);
        claim_set_add(&world.conflicts[i].on_other_lock, (i + 1) % count);
    }
    stakes_start(world.conflicts, object_new("stakes", ROOM * sizeof(struct stake)), ROOM);
}

static void finish(void)
{
    join_all();
    REQUIRE(upsets() != 0 || (stakes_oldest() == NULL && !observe_watched(NULL)),
            "a stake is left in the end");
}

static bool take_first(unsigned lock, enum manner manner)
{
    world.is_at_first[self()] = true;
    const bool is_taken = call_mutex_lock(world.locks[lock], world.algorithm, manner);
    world.is_at_first[self()] = false;
    return is_taken;
}

/* A timer that has expired early may have let this thread in unsafely. */
static void use_claim(unsigned lock)
{
    struct mutex *const next = world.locks[(lock + 1) % world.count];
    if (upsets() == 0) {
        call_mutex_lock(next, world.algorithm, BLOCKING);
        call_mutex_unlock(next);
    }
    call_mutex_unlock(world.locks[lock]);
}

static void dine(void)
{
    const unsigned lock = (unsigned)self() % world.count;
    take_first(lock, BLOCKING);
    use_claim(lock);
}

static void ring(void)
{
    set_up((unsigned)the_case.scenario->variant);
    for (unsigned i = 1; i < world.count; i++)
        start(dine);
    dine();
    finish();
    REQUIRE(world.warnings == 0 || upsets() != 0, "it gave way for no reason");
}

static void two_on_one_side(void)
{
    set_up(2);
    start(dine);
    start(dine);
    dine();
    finish();
}

static void dine_in_turn(void)
{
    const unsigned lock = (unsigned)self() % world.count;
    take_first(lock, BLOCKING);
    REQUIRE(++world.turns == self() || upsets() != 0, "order: a newcomer passed one held back");
    use_claim(lock);
}

static void in_order(void)
{
    set_up(2);
    take_first(0, BLOCKING);
    for (int i = 0; i < 2; i++) {
        start(dine_in_turn);
        settle();
    }
    use_claim(0);
    finish();
}

static void post_inside(void)
{
    take_first(1, BLOCKING);
    call_sem_post(world.sem, shim.sem);
    call_mutex_unlock(world.locks[1]);
}

static void giving_way(void)
{
    set_up(2);
    allow_rescue_by_timer();
    world.sem = object_new("sem", sizeof *world.sem);
    take_first(0, BLOCKING);
    start(post_inside);
    while (!call_sem_wait(world.sem, shim.sem, BLOCKING))
        continue;
    call_mutex_unlock(world.locks[0]);
    join_all();
    REQUIRE(world.warnings != 0, "it gave way in silence");
}

static void take_free_lock(void)
{
    EXPECT(take_first(1, (enum manner)the_case.scenario->variant));
    call_mutex_unlock(world.locks[1]);
}

static void without_blocking(void)
{
    set_up(2);
    allow_rescue_by_timer();
    take_first(0, BLOCKING);
    start(take_free_lock);
    sleep_for(2 * SECOND);
    call_mutex_unlock(world.locks[0]);
    finish();
}

static void wait_then_use_claim(void)
{
    take_first(1, BLOCKING);
    while (!world.is_signalled)
        call_cond_wait(world.cond, the_case.row->cond, world.locks[1], BLOCKING);
    use_claim(1);
}

static void through_a_condvar(void)
{
    set_up(2);
    world.algorithm = default_mutex();
    world.cond = object_new("cond", sizeof *world.cond);
    start(wait_then_use_claim);
    settle();
    call_mutex_lock(world.locks[1], world.algorithm, BLOCKING);
    world.is_signalled = true;
    call_cond_wake(world.cond, the_case.row->cond->signal);
    call_mutex_unlock(world.locks[1]);
    dine();
    finish();
}

static void leave_claim_unused(void)
{
    take_first(1, BLOCKING);
    call_mutex_unlock(world.locks[1]);
}

static void forked(void)
{
    set_up(2);
    start(leave_claim_unused);
    step();
    become_child();
    take_first(0, BLOCKING);
    call_mutex_unlock(world.locks[0]);
    REQUIRE(world.warnings == 0 || upsets() != 0, "the child waited for a thread of its parent");
}

static bool for_plain_waiting(void)
{
    return for_defaults() && the_case.waiting->interest == INTEREST_NONE;
}

const struct scenario avoidance_scenarios[] = {
    {"pair", ring, for_plain_waiting, 2, SMALL},
    {"pair-in-gates", ring, for_parked_gates, 2, SMALL},
    {"ring", ring, for_one_case, 3, SMALL},
    {"two-on-one-side", two_on_one_side, for_one_case, 0, SMALL},
    {"order", in_order, for_one_case, 0, SMALL},
    {"giving-way", giving_way, for_one_case, 0, SMALL},
    {"try", without_blocking, for_one_case, TRYING, SMALL},
    {"timed", without_blocking, for_one_case, TIMED, SMALL},
    {"fork", forked, for_one_case, 0, SMALL},
    {0},
};

const struct scenario avoidance_cond_scenarios[] = {
    {"condvar", through_a_condvar, for_parking, 0, SMALL},
    {0},
};
