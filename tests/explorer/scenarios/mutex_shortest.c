/* The order of `shortest`, on the explorer's clock. */
#include "tests/explorer/cases.h"

#include <string.h>

enum {
    LONG_ONE = 1,
    ROUNDS = 2,
};

static struct world {
    struct mutex *mutex;
    char order[64];
    size_t turns;
    bool is_long_one_done;
} world;

/* Thread 1 holds for long. The others hold briefly, and nearly as long as each other. */
static void hold(void)
{
    call_mutex_lock(world.mutex, &mutex_shortest, BLOCKING);
    REQUIRE(world.turns + 1 < sizeof world.order, "order: the long job starves");
    world.order[world.turns++] = (char)('0' + self());
    sleep_for(self() == LONG_ONE ? 10 * MILLISECOND
                                 : (1300 - 100 * (uint64_t)self()) * MICROSECOND);
    call_mutex_unlock(world.mutex);
}

/* They queue in the order of their numbers, behind thread 0. */
static void await_round(unsigned round)
{
    sleep_for((round + 1) * SECOND + (uint64_t)self() * MILLISECOND - clock_now_ns());
}

static void queue_each_round(void)
{
    for (unsigned round = 1; round <= ROUNDS; round++) {
        await_round(round);
        hold();
    }
    while (the_case.scenario->variant && self() != LONG_ONE && !world.is_long_one_done)
        hold();
    world.is_long_one_done |= self() == LONG_ONE;
}

static void play(void)
{
    world = (struct world){.mutex = mutex_new(0)};
    for (int i = 0; i < 4; i++)
        start(queue_each_round);
    for (unsigned round = 1; round <= ROUNDS; round++) {
        await_round(round);
        call_mutex_lock(world.mutex, &mutex_shortest, BLOCKING);
        sleep_for(100 * MILLISECOND);
        call_mutex_unlock(world.mutex);
        /* A hold is measured only by a waiter behind it. */
        call_mutex_lock(world.mutex, &mutex_shortest, BLOCKING);
        call_mutex_unlock(world.mutex);
    }
    join_all();
}

static void briefest_first(void)
{
    play();
    REQUIRE(strcmp(world.order, "12342341") == 0, "order: it was %s", world.order);
}

static void ageing(void)
{
    play();
    const size_t overtakers = strcspn(world.order + 4, "1");
    REQUIRE(overtakers > 30 && overtakers < 50, "order: %zu went before the long job", overtakers);
}

static bool for_shortest(void)
{
    return the_case.row->mutex == &mutex_shortest && for_parking();
}

const struct scenario mutex_shortest_scenarios[] = {
    {"briefest-first", briefest_first, for_shortest, 0, UNDISTURBED},
    {"ageing", ageing, for_shortest, 1, UNDISTURBED},
    {0},
};
