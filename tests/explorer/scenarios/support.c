/* What the algorithms share, on its own. */
#include "compat/cpu.h"
#include "lib/storage/pool.h"
#include "lib/storage/room.h"
#include "lib/wait/until.h"
#include "lib/wait/visitors.h"
#include "tests/explorer/cases.h"

/* Two to a page, which keeps the runs short. */
#define BLOCK_BYTES 1500

static struct world {
    _Atomic uint64_t *word;
    int *room;
    int inside;
} world;

static int *take_block(void)
{
    int *const block = pool_take(BLOCK_BYTES);
    REQUIRE(block != NULL || memory_was_refused(), "the pool gave no block");
    if (block != NULL) {
        REQUIRE(data_read(block) == 0, "exclusion: a block is in use or not zeroed");
        data_write(block, 1);
    }
    return block;
}

static void give_block(int *block)
{
    if (block != NULL)
        pool_give(block);
}

static void take_two_and_return_first(void)
{
    int *const first = take_block();
    int *const second = take_block();
    give_block(first);
    settle();
    REQUIRE(second == NULL || second == first || data_read(second) == 1,
            "exclusion: a block was handed out twice");
    give_block(second);
}

/* The top of the free list may go and come back, with another successor, during one pop. */
static void pool_reuse(void)
{
    if (the_case.scenario->variant != 0)
        give_block(take_block());
    start(take_two_and_return_first);
    take_two_and_return_first();
    join_all();
}

/* Every block that was mapped is found again, whoever gave it back. */
static void pool_keeps_blocks(void)
{
    set_quiet(true);
    int *const first = take_block();
    world.room = take_block();
    REQUIRE(mapping_count() == 1, "the pool wastes the rest of a page");
    set_quiet(false);
    start(take_two_and_return_first);
    give_block(first);
    give_block(world.room);
    join_all();
    set_quiet(true);
    const unsigned mapped = mapping_count();
    for (unsigned i = 0; i < 2 * mapped; i++)
        take_block();
    REQUIRE(mapping_count() == mapped, "the pool has lost a block");
}

static void pool_sizes(void)
{
    static const size_t sizes[] = {8, 64, 72, 4032, 4040};
    set_quiet(true);
    for (size_t i = 0; i < sizeof sizes / sizeof *sizes; i++)
        for (int use = 0; use < 2; use++) {
            char *const block = pool_take(sizes[i]);
            REQUIRE((uintptr_t)block % CACHE_LINE == 0, "a block is not aligned");
            for (size_t byte = 0; byte < sizes[i]; byte++)
                REQUIRE(block[byte]++ == 0, "a block is not zeroed");
            pool_give(block);
        }
    REQUIRE(pool_take(SIZE_MAX) == NULL, "the pool gave a block that cannot exist");
}

/* A block that fits exactly takes no more room, and zeroing it spares its neighbour's link. */
static void pool_exact_fit(void)
{
    pool_take(CACHE_LINE);
    void *const upper = pool_take(CACHE_LINE);
    void *const lower = pool_take(CACHE_LINE);
    pool_give(upper);
    pool_give(lower);
    for (int block = 1; block < 4096 / (2 * CACHE_LINE); block++)
        pool_take(CACHE_LINE);
    EXPECT(mapping_count() == 1);
}

/* Barriers rely on it that joining a room cannot fail. */
static void joining_takes_no_memory(void)
{
    _Atomic uint64_t *const word = object_new("word", sizeof *word);
    const void *const room = room_enter(word, 4000);
    EXPECT(room_enter(word, 4000) == room && mapping_count() == 1);
}

static void notify_before_park(void)
{
    notify(&world);
    EXPECT(futex_call_count() == 0);
    struct until until = until_begin(WAIT_GATE, &world, NULL);
    EXPECT(until_pause(&until) == 0);
    notify(&world);
    EXPECT(until_pause(&until) == 0);
}

static void visit_room(void)
{
    int *const room = room_enter(world.word, BLOCK_BYTES);
    if (room == NULL)
        return;
    REQUIRE(world.inside++ == 0 || room == world.room, "two threads are in different rooms");
    world.room = room;
    data_write(&room[self()], 1);
    step();
    world.inside--;
    room_leave(world.word);
}

static void shared_room(void)
{
    world = (struct world){.word = object_new("word", sizeof *world.word)};
    start(visit_room);
    visit_room();
    visit_room();
    join_all();
    REQUIRE(*world.word == 0, "the room is not empty in the end");
    set_quiet(true);
    const unsigned mapped = mapping_count();
    for (unsigned i = 0; i < 2 * mapped; i++)
        take_block();
    REQUIRE(mapping_count() == mapped, "a room was not given back");
}

static void leave_as_visitor(void)
{
    visitors_leave(world.word);
}

/* The smallest use of WAIT_UNTIL and notify(), so that it can be searched deepest. */
static void wait_and_notify(void)
{
    world = (struct world){.word = object_new("visitors", sizeof *world.word)};
    for (int i = 0; i < the_case.scenario->variant; i++) {
        visitors_enter(world.word);
        start(leave_as_visitor);
    }
    EXPECT(!visitors_are_absent(world.word));
    visitors_drain(world.word);
    object_free(world.word);
}

static uint64_t length_of_spin(enum wait_kind kind, const struct deadline *deadline)
{
    bool (*const pause)(struct spin *) = the_case.scenario->variant ? spin_back_off : spin_again;
    const uint64_t began_ns = clock_now_ns();
    struct spin spin = spin_begin(kind, deadline);
    while (pause(&spin))
        continue;
    REQUIRE(!pause(&spin), "a spin went on after it was over");
    return clock_now_ns() - began_ns;
}

/* The variant is whether to back off. */
static void spin_limits(void)
{
    const struct deadline soon = deadline_after(MICROSECOND);
    REQUIRE(length_of_spin(WAIT_RWLOCK, &soon) < 15 * MICROSECOND, "a spin outlasts its deadline");
    const struct deadline late = deadline_after(SECOND);
    const uint64_t idle_ns = length_of_spin(WAIT_SEM, &late);
    REQUIRE(idle_ns < 2 * MILLISECOND, "an idle thread keeps spinning");
    REQUIRE((idle_ns > MICROSECOND) == (the_case.waiting->trained || for_spinning()),
            "a thread does not wait as it was told");
    REQUIRE(!for_spinning() || idle_ns >= MILLISECOND, "a stubborn spin ends early");
    REQUIRE((yield_count() != 0) == for_spinning(), "only a stubborn spin yields, and it must");
    become_real_time();
    REQUIRE(length_of_spin(WAIT_MUTEX, NULL) < 200 * MICROSECOND,
            "livelock: a real-time spinner keeps the holder off the CPU");
}

const struct scenario support_scenarios[] = {
    {"pool-fresh", pool_reuse, for_parking, 0, SMALL},
    {"pool-reuse", pool_reuse, for_parking, 1, SMALL},
    {"pool-keeps", pool_keeps_blocks, for_parking, 0, SMALL},
    {"pool-sizes", pool_sizes, for_parking, 0, SMALL},
    {"pool-exact-fit", pool_exact_fit, for_parking, 0, UNDISTURBED},
    {"room-joined", joining_takes_no_memory, for_parking, 0, UNDISTURBED},
    {"notify-early", notify_before_park, for_parking, 0, UNDISTURBED},
    {"room", shared_room, for_parking, 0, SMALL},
    {"until", wait_and_notify, NULL, 1, INTRICATE},
    {"until-two", wait_and_notify, for_parking, 2, SMALL},
    {"spin-limits", spin_limits, NULL, 0, SMALL},
    {"back-off-limits", spin_limits, NULL, 1, SMALL},
    {0},
};
