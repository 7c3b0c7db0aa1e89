#include "compat/fork.h"
#include "lib/barrier/meeting.h"
#include "lib/storage/pool.h"
#include "lib/wait/wakers.h"
#include "tests/explorer/cases.h"

#define ROUNDS 2

static struct world {
    struct barrier *barrier;
    int (*work)[MAX_THREADS];
    int count;
    int arrivals, departures, serials;
    int serials_in[ROUNDS];
} world;

static void set_up(int count)
{
    world = (struct world){.barrier = object_new("barrier", sizeof(struct barrier)),
                           .work = object_new("work", ROUNDS * sizeof *world.work),
                           .count = count};
    world.barrier->count = (uint32_t)count;
}

static bool pass(void)
{
    world.arrivals++;
    const bool serial = call_barrier_wait(world.barrier, the_case.row->barrier);
    REQUIRE(++world.departures <= world.arrivals / world.count * world.count,
            "exclusion: thread %d left before its round was full", self());
    world.serials += serial;
    return serial;
}

static void destroy(void)
{
    call_barrier_destroy(world.barrier, the_case.row->barrier);
    object_free(world.barrier);
}

static void finish(void)
{
    join_all();
    REQUIRE(world.serials * world.count == world.arrivals, "%d serial threads in %d rounds",
            world.serials, world.arrivals / world.count);
    REQUIRE(world.barrier->storage == 0 || fork_epoch() != 1 || for_defaults(),
            "the flags were not given back");
    destroy();
}

static bool work_in(int round)
{
    data_write(&world.work[round][self()], 1);
    const bool serial = pass();
    for (int id = 0; id < world.count; id++)
        REQUIRE(data_read(&world.work[round][id]) == 1, "exclusion: thread %d is behind", id);
    REQUIRE(!serial || world.serials_in[round]++ == 0, "two serial threads in one round");
    return serial;
}

static void work_in_every_round(void)
{
    for (int round = 0; round < ROUNDS; round++)
        work_in(round);
}

static void run_in_threads(void (*body)(void), int count)
{
    for (int i = 1; i < count; i++)
        start(body);
    body();
}

/* Here and below, the variant is the count. */
static void rounds(void)
{
    set_up(the_case.scenario->variant);
    run_in_threads(work_in_every_round, world.count);
    finish();
}

static void work_once(void)
{
    work_in(0);
}

/* They arrive one by one, which keeps the number of schedules down. */
static void wide(void)
{
    set_up(the_case.scenario->variant);
    for (int i = 1; i < world.count; i++) {
        start(work_once);
        settle();
    }
    work_once();
    finish();
}

static void destroy_if_first(void)
{
    work_in(0);
    if (world.departures == 1)
        destroy();
}

static void freed_by_first_to_leave(void)
{
    set_up(the_case.scenario->variant);
    run_in_threads(destroy_if_first, world.count);
}

static void pass_once(void)
{
    pass();
}

static void pass_again_if_first(void)
{
    pass();
    if (world.departures == 1)
        pass();
}

/* One thread more than the count. The first to leave fills up the round of the one left over. */
static void surplus(void)
{
    set_up(the_case.scenario->variant);
    run_in_threads(pass_again_if_first, world.count + 1);
    finish();
}

static void two_teams(void)
{
    set_up(the_case.scenario->variant);
    run_in_threads(pass_once, 2 * world.count);
    finish();
}

/* The others have long been waiting, and must neither have left nor depend on a timer. */
static void late_arrival(void)
{
    set_up(the_case.scenario->variant);
    for (int i = 1; i < world.count; i++)
        start(work_once);
    sleep_for(10 * SECOND);
    work_once();
    finish();
}

static void pass_or_stop(void)
{
    allow_stop();
    pass();
}

/* A thread that has arrived stops; the others finish its round and go through another. */
static void stopped_waiter(void)
{
    set_up(the_case.scenario->variant);
    start(pass_or_stop);
    settle();
    run_in_threads(pass_once, world.count - 1);
    join_all();
    run_in_threads(pass_once, world.count);
    join_all();
    goal("a stop", somebody_stopped());
}

/* The last of an earlier round has cleared the sleepers' mark, and is stopped before it wakes. */
static void stopped_waker(void)
{
    set_up(2);
    start(pass_once);
    settle();
    wakers_enter(world.barrier);
    world.barrier->state++;
    pass_once();
    join_all();
}

/* The parent's waiter has arrived, but plays no further part. */
static void forked(void)
{
    set_up(the_case.scenario->variant);
    start(pass_once);
    settle();
    become_child();
    run_in_threads(pass_once, world.count - 1);
    join_all();
    run_in_threads(pass_once, world.count);
    finish();
}

static bool for_ranks(void)
{
    return !for_defaults() && for_parking();
}

/* The counter alone would make a correct barrier, so this counts the textbook's signals among six
 * threads, and sees that a waiter watches its flag for the whole grace. */
static void signals(void)
{
    const struct barrier_algorithm *const algorithm = the_case.row->barrier;
    set_up(6);
    for (int i = 1; i < world.count; i++) {
        start(work_once);
        settle();
        REQUIRE(timer_left_ns(i) != 0 || upsets() != 0, "a waiter is not watching a flag");
    }
    const uint32_t(*const flags)[FLAGS_PER_RANK] = pool_unpack(world.barrier->storage);
    work_once();
    finish();
    if (upsets() != 0)
        return;
    int raised = 0;
    for (int rank = 0; rank <= world.count; rank++)
        for (int flag = 0; flag < FLAGS_PER_RANK; flag++)
            raised += flags[rank][flag] != 0;
    if (algorithm == &barrier_dissemination)
        EXPECT(raised == 6 * 3);
    else if (algorithm == &barrier_butterfly)
        EXPECT(raised == 4 * 2 + 2 * 2);
    else if (algorithm == &barrier_tree || algorithm == &barrier_coordinator)
        EXPECT(raised == 5 * 2);
}

/* The rounds' stamps wrap. */
static void old_barrier(void)
{
    set_up(2);
    atomic_init(&world.barrier->state, (uint64_t)the_case.scenario->variant);
    run_in_threads(work_in_every_round, world.count);
    finish();
}

/* A stopped thread costs the others one grace, however many flags it owes or wake-ups they get. */
static void one_grace(void)
{
    set_up(4);
    for (int i = 0; i < world.count; i++) {
        start(i == 0 ? pass_or_stop : pass_once);
        settle();
    }
    for (int naps = 0; naps < 4; naps++) {
        for (int id = 1; id <= world.count; id++)
            wake_for_no_reason(id);
        sleep_for(30 * MILLISECOND);
    }
    EXPECT(world.departures == world.count - somebody_stopped());
}

static struct meeting bare_meeting;

static void work_and_raise(void)
{
    data_write(&world.work[0][0], 1);
    meeting_raise(&bare_meeting, 0, 0);
}

/* In a whole round the room orders the same work, and would hide a flag that does not. */
static void bare_flag(void)
{
    set_up(2);
    bare_meeting = (struct meeting){.barrier = world.barrier,
                                    .stamp = 1,
                                    .flags = object_new("flags", sizeof *bare_meeting.flags)};
    start(work_and_raise);
    if (pick(2) == 0)
        settle();
    meeting_await(&bare_meeting, 0, 0);
    data_read(&world.work[0][0]);
}

const struct scenario barrier_scenarios[] = {
    {"two", rounds, NULL, 2, SMALL},
    {"three", rounds, NULL, 3, LARGE},
    {"five", wide, NULL, 5, LARGE},
    {"free-two", freed_by_first_to_leave, NULL, 2, SMALL},
    {"free-three", freed_by_first_to_leave, NULL, 3, SMALL},
    {"surplus-one", surplus, NULL, 1, SMALL},
    {"surplus-two", surplus, NULL, 2, SMALL},
    {"two-teams", two_teams, NULL, 2, LARGE},
    {"late", late_arrival, NULL, 3, LARGE},
    {"stopped", stopped_waiter, NULL, 2, SMALL},
    {"stopped-three", stopped_waiter, NULL, 3, LARGE},
    {"stopped-waker", stopped_waker, for_one_case, 0, UNDISTURBED},
    {"fork", forked, for_parking, 3, LARGE},
    {"signals", signals, for_ranks, 0, LARGE},
    {"old", old_barrier, for_parking, INT32_MAX, SMALL},
    {"one-grace", one_grace, for_ranks, 0, UNDISTURBED},
    {"flag", bare_flag, for_one_case, 0, UNDISTURBED},
    {0},
};
