#include "compat/cancel.h"
#include "compat/fork.h"
#include "lib/wait/wakers.h"
#include "tests/explorer/cases.h"

#include <errno.h>

static struct world {
    struct sem *sem;
    int *data;
    int units; /* posts begun, less waits that succeeded */
    int first_served;
    bool gave_up;
} world;

static void set_up(int units)
{
    world = (struct world){.sem = object_new("sem", sizeof(struct sem)),
                           .data = object_new("data", sizeof(int)),
                           .units = units};
    atomic_init(&world.sem->state, (uint64_t)units);
}

static void finish(void)
{
    join_all();
    REQUIRE(sem_value(world.sem->state) == (uint32_t)world.units || somebody_stopped(),
            "the value is %u in the end, not %d", sem_value(world.sem->state), world.units);
    REQUIRE(fork_epoch() != 1 || somebody_stopped() || (world.sem->state >> 32 & 0xffff) == 0,
            "a waiter is still counted in the end");
}

static void post(void)
{
    world.units++;
    REQUIRE(call_sem_post(world.sem, the_case.row->sem) == 0, "a post failed");
}

static bool take_in(enum manner manner)
{
    if (!call_sem_wait(world.sem, the_case.row->sem, manner)) {
        world.gave_up = true;
        return false;
    }
    REQUIRE(world.units-- > 0, "exclusion: a wait took a unit that nobody posted");
    if (world.first_served == 0)
        world.first_served = self();
    return true;
}

static void take(void)
{
    while (!take_in(BLOCKING))
        continue;
}

static void use_as_lock(void)
{
    take();
    data_write(world.data, self());
    post();
}

static void as_a_lock(void)
{
    set_up(1);
    start(use_as_lock);
    start(use_as_lock);
    use_as_lock();
    finish();
}

static void two_waiters(void)
{
    set_up(0);
    start(take);
    start(take);
    settle();
    post();
    post();
    finish();
}

static void two_posters(void)
{
    set_up(0);
    start(post);
    start(post);
    take();
    take();
    finish();
}

static void two_of_each(void)
{
    set_up(0);
    start(take);
    start(take);
    settle();
    start(post);
    post();
    finish();
}

static void write_and_post(void)
{
    data_write(world.data, 1);
    post();
}

/* The variant is the manner of the first attempt. */
static void freed_by_waiter(void)
{
    set_up(0);
    start(write_and_post);
    if (!take_in((enum manner)the_case.scenario->variant))
        take();
    data_read(world.data);
    object_free(world.sem);
}

static void take_and_return(void)
{
    if (take_in((enum manner)the_case.scenario->variant))
        post();
}

static void note_cancellation(void *unused)
{
    (void)unused;
    goal("a cancellation", true);
}

static void take_or_be_cancelled(void)
{
    struct cleanup cleanup;
    cleanup_push(&cleanup, note_cancellation, NULL);
    goal("a cancellation", false);
    allow_cancellation();
    take_and_return();
    cleanup_pop(&cleanup);
}

static void take_or_stop(void)
{
    allow_stop();
    take_and_return();
}

/* One unit. Whatever becomes of the first waiter, the second must get it. */
static void race_with(void (*quitter)(void))
{
    set_up(0);
    start(quitter);
    start(use_as_lock);
    settle();
    post();
    finish();
}

/* The variant is the manner. */
static void giving_up(void)
{
    race_with(take_and_return);
    goal("a call that gives up", world.gave_up);
}

static void cancelled(void)
{
    race_with(take_or_be_cancelled);
}

static void stopped_waiter(void)
{
    race_with(take_or_stop);
    goal("a stop", somebody_stopped());
}

static void in_order(void)
{
    set_up(0);
    const int first = start(take);
    settle();
    start(take);
    settle();
    post();
    const bool stolen = call_sem_wait(world.sem, the_case.row->sem, TRYING);
    world.units -= stolen;
    settle();
    /* An interrupted waiter goes to the back. */
    REQUIRE(world.first_served == first || world.gave_up || upsets() != 0,
            "order: a post passed over the longest waiter");
    if (stolen)
        post();
    post();
    finish();
}

static void forked(void)
{
    set_up(0);
    start(take);
    sleep_for(MICROSECOND);
    become_child();
    post();
    EXPECT(take_in(TRYING) || upsets() != 0);
    start(take);
    settle();
    post();
    finish();
}

static void limits(void)
{
    const struct sem_algorithm *const algorithm = the_case.row->sem;
    set_quiet(true);
    set_up(SEM_VALUE_MAX - 1);
    struct sem *const sem = world.sem;
    EXPECT(sem_change_plain(sem, 1));
    EXPECT(!sem_change_plain(sem, 1) && sem_change_plain(sem, -1));
    EXPECT(algorithm->post(sem) == 0);
    EXPECT(algorithm->post(sem) == EOVERFLOW);
    EXPECT(algorithm->try_take(sem) && sem_value(sem->state) == SEM_VALUE_MAX - 1);
}

static void take_until_interrupted(void)
{
    take_in(BLOCKING);
}

static void interrupted(void)
{
    set_up(0);
    start(take_until_interrupted);
    settle();
    goal("an interruption", world.gave_up);
    post();
    finish();
}

/* A post may rely on an earlier one's wake-up, unless that poster has yet to send it. */
static void stopped_poster(void)
{
    set_up(0);
    start(take);
    settle();
    world.units++;
    world.sem->state++;
    const unsigned calls = futex_call_count();
    post();
    EXPECT(futex_call_count() == calls);
    wakers_enter(world.sem);
    post();
    finish();
    EXPECT(wakers_count(world.sem) == 1);
}

static void take_in_time(void)
{
    take_in(TIMED);
}

static void leaving_the_middle(void)
{
    set_up(0);
    for (int i = 0; i < 3; i++) {
        start(i == 1 ? take_in_time : take);
        settle();
    }
    sleep_for(2 * SECOND);
    post();
    settle();
    REQUIRE(world.first_served == 1, "order: a post passed over the longest waiter");
    post();
    finish();
}

const struct scenario sem_scenarios[] = {
    {"lock", as_a_lock, NULL, 0, SMALL},
    {"two-waiters", two_waiters, NULL, 0, SMALL},
    {"two-posters", two_posters, NULL, 0, SMALL},
    {"two-of-each", two_of_each, NULL, 0, LARGE},
    {"free", freed_by_waiter, NULL, BLOCKING, SMALL},
    {"free-timed", freed_by_waiter, NULL, TIMED, SMALL},
    {"try", giving_up, NULL, TRYING, SMALL},
    {"timed", giving_up, NULL, TIMED, SMALL},
    {"cancel", cancelled, NULL, BLOCKING, SMALL},
    {"stopped", stopped_waiter, for_defaults, BLOCKING, SMALL},
    {"order", in_order, for_fifo, 0, SMALL},
    {"fork", forked, for_parking, 0, SMALL},
    {"limits", limits, for_parking, 0, SMALL},
    {"interrupted", interrupted, for_parking, 0, SMALL},
    {"stopped-poster", stopped_poster, for_one_case, 0, UNDISTURBED},
    {"middle-leaves", leaving_the_middle, for_parking, 0, UNDISTURBED},
    {0},
};
