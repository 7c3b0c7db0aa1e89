/* The contracts of an rwlock's hints (lib/rwlock/state.h), one change of the state at a time. A
 * wrong hint costs order, or a wait for a timer, in schedules too long to search. */
#include "lib/rwlock/turns.h"
#include "lib/rwlock/waiting.h"
#include "tests/explorer/cases.h"

#include <errno.h>

#define READER ONE_WAITING(READERS)
#define WRITER ONE_WAITING(WRITERS)
#define PICK(table) (&(table)[pick(sizeof(table) / sizeof *(table))])

enum {
    HOLDS_BACK = 1,
    RATIONED = 2,
    NONRECURSIVE = 4,
    /* Otherwise both sides have just had a turn. */
    LONG_AGO = 8,
    WITH_DEADLINE = 16
};

struct situation {
    unsigned flags;
    enum rwlock_side side;
    uint64_t state;
};

static struct world {
    struct rwlock *lock;
    struct rwlock_policy policy;
    struct situation at;
    int result;
} world;

static void set_up(struct situation at)
{
    world = (struct world){.lock = object_new("rwlock", sizeof(struct rwlock)),
                           .policy = {.holds_back_readers = (at.flags & HOLDS_BACK) != 0,
                                      .rations_turns = (at.flags & RATIONED) != 0},
                           .at = at,
                           .result = EBUSY};
    world.lock->state = at.state;
    if ((at.flags & NONRECURSIVE) != 0)
        world.lock->preference = PTHREAD_RWLOCK_PREFER_WRITER_NONRECURSIVE_NP;
    if ((at.flags & LONG_AGO) == 0)
        world.lock->last_turn[READERS] = world.lock->last_turn[WRITERS] =
            (uint32_t)(clock_now_ns() / MICROSECOND);
}

static void expect_state(uint64_t state)
{
    REQUIRE(world.lock->state == state, "wrong result: the state %#llx became %#llx, not %#llx",
            (unsigned long long)world.at.state, (unsigned long long)world.lock->state,
            (unsigned long long)state);
}

#define DISMISSED (ONE_GENERATION | GENERATION_IS_ODD)
#define READER_ASLEEP (ASLEEP(READERS) | BEHIND_HINT)

static void entries(void)
{
    static const struct entry {
        struct situation at;
        uint64_t after; /* 0 if the caller is kept out */
        unsigned wakes;
    } table[] = {
        {{0, WRITERS, 0}, WRITE_HELD, 0},
        {{0, READERS, ONE_READ | TURN(WRITERS) | WRITER}, 2 * ONE_READ | WRITER, 0},
        {{0, READERS, BIASED | TURN(WRITERS) | WRITER}, BIASED | ONE_READ | WRITER, 0},
        {{0, READERS, TURN(WRITERS) | WRITER}, 0, 0},
        {{LONG_AGO, READERS, TURN(WRITERS) | WRITER}, ONE_READ | DISMISSED, 2},
        {{LONG_AGO, WRITERS, TURN(READERS) | READER | DISMISSED},
         WRITE_HELD | 2 * ONE_GENERATION,
         2},
        {{LONG_AGO, WRITERS, ONE_READ | TURN(READERS) | READER}, 0, 0},
        {{LONG_AGO | HOLDS_BACK, READERS, WRITER}, 0, 0},
        {{0, READERS, TURN(READERS) | READER}, ONE_READ | TURN(READERS) | READER, 0},
        {{0, READERS, READER_ASLEEP | WRITER}, ONE_READ | WRITER, 1},
        {{HOLDS_BACK, READERS, READER_ASLEEP}, ONE_READ, 1},
        {{HOLDS_BACK, READERS, READER_ASLEEP | TURN(READERS) | READER | WRITER},
         ONE_READ | READER_ASLEEP | TURN(READERS) | READER | WRITER,
         0},
        {{0, WRITERS, READER_ASLEEP}, WRITE_HELD | READER_ASLEEP, 0},
        {{0, READERS, 0}, ONE_READ, 0},
    };
    const struct entry *const row = PICK(table);
    set_up(row->at);
    EXPECT(rwlock_enter_now(world.lock, &world.policy, row->at.side) == (row->after ? 0 : EBUSY));
    expect_state(row->after != 0 ? row->after : row->at.state);
    EXPECT(futex_call_count() == row->wakes);
}

/* The side is the favoured one, and the state is without the caller's hold. */
static void releases(void)
{
    static const struct release {
        struct situation at;
        uint64_t after;
        unsigned wakes;
        bool begins_turn;
    } table[] = {
        {{LONG_AGO, WRITERS, ONE_READ | WRITER}, ONE_READ | WRITER, 0, false},
        {{LONG_AGO, READERS, WRITER | ASLEEP(WRITERS)}, WRITER | TURN(WRITERS), 1, true},
        {{LONG_AGO, WRITERS, WRITER | TURN(WRITERS)}, WRITER | TURN(WRITERS), 0, false},
    };
    const struct release *const row = PICK(table);
    set_up(row->at);
    uint64_t state = row->at.state;
    EXPECT(rwlock_release(world.lock, &state, state, row->at.side));
    expect_state(row->after);
    EXPECT(futex_call_count() == row->wakes);
    EXPECT((world.lock->last_turn[WRITERS] != 0) == row->begins_turn);
}

static void rationing(void)
{
    set_up((struct situation){0, READERS, WRITER});
    EXPECT(!turns_earn(world.lock, READERS));
    world.lock->state = READER;
    EXPECT(turns_earn(world.lock, READERS) && !turns_earn(world.lock, WRITERS));
    sleep_for(2 * MILLISECOND);
    EXPECT(turns_earn(world.lock, WRITERS));
    EXPECT(!turns_earn(world.lock, WRITERS));
}

static void wait_for_lock(void)
{
    struct deadline deadline = deadline_after(SECOND);
    deadline.clock = CLOCK_REALTIME;
    world.result = rwlock_enter_waiting(world.lock, &world.policy, world.at.side,
                                        (world.at.flags & WITH_DEADLINE) != 0 ? &deadline : NULL);
}

static int start_waiter(struct situation at)
{
    set_up(at);
    const int waiter = start(wait_for_lock);
    settle();
    return waiter;
}

static unsigned timer_ms(int thread)
{
    return (unsigned)((timer_left_ns(thread) + MILLISECOND / 2) / MILLISECOND);
}

static void sleeps(void)
{
    static const struct sleep {
        struct situation at;
        uint64_t added;
        unsigned timer_ms;
    } table[] = {
        {{RATIONED, WRITERS, WRITE_HELD}, ASLEEP(WRITERS), 10},
        {{RATIONED, WRITERS, WRITE_HELD | WRITER}, ASLEEP(WRITERS), 0},
        {{RATIONED | LONG_AGO, WRITERS, ONE_READ}, WRITER | ASLEEP(WRITERS) | BEHIND_READERS, 0},
        {{RATIONED | HOLDS_BACK, WRITERS, ONE_READ}, WRITER | ASLEEP(WRITERS) | BEHIND_READERS, 0},
        {{RATIONED | HOLDS_BACK, READERS, WRITE_HELD}, ASLEEP(READERS) | BEHIND_WRITER, 10},
        {{0, READERS, WRITE_HELD}, READER | ASLEEP(READERS) | BEHIND_WRITER, 0},
        {{0, WRITERS, WRITE_HELD | WAITING(WRITERS)}, ASLEEP(WRITERS), 0},
        {{HOLDS_BACK, READERS, ONE_READ | WRITER}, READER | READER_ASLEEP, 3000},
        {{HOLDS_BACK | NONRECURSIVE, READERS, ONE_READ | WRITER}, READER | READER_ASLEEP, 0},
        {{HOLDS_BACK, READERS, WRITER}, READER | READER_ASLEEP, 100},
    };
    const struct sleep *const row = PICK(table);
    const int waiter = start_waiter(row->at);
    expect_state(row->at.state + row->added);
    EXPECT(timer_ms(waiter) == row->timer_ms);
    end_run();
}

#define HELD_BACK                                             \
    {                                                         \
        HOLDS_BACK | NONRECURSIVE, READERS, ONE_READ | WRITER \
    }
#define LET_IN (2 * ONE_READ | WRITER | READER_ASLEEP)

/* The lock changes behind a sleeper's back, and then it wakes. */
static void awakenings(void)
{
    static const struct awakening {
        struct situation at;
        uint64_t toggled;
        uint32_t writes;
        unsigned after_ms; /* 0 for a wake-up at once */
        uint64_t after;
    } table[] = {
        /* A reader is held back for one phase only. */
        {HELD_BACK, 0, 0, 0, ONE_READ | WRITER | READER | READER_ASLEEP},
        {HELD_BACK, 0, 1, 0, LET_IN},
        {HELD_BACK, DISMISSED | READER, 0, 0, LET_IN | DISMISSED},
        /* A waiter counts itself again after a dismissal, and leaves the count once. */
        {{0, WRITERS, WRITE_HELD},
         DISMISSED,
         0,
         0,
         WRITE_HELD | 2 * WRITER | ASLEEP(WRITERS) | DISMISSED},
        {{0, WRITERS, WRITE_HELD}, WRITER, 0, 0, WRITE_HELD | WRITER | ASLEEP(WRITERS)},
        {{0, WRITERS, WRITE_HELD | WRITER},
         WRITE_HELD,
         0,
         0,
         WRITE_HELD | WRITER | ASLEEP(WRITERS)},
        {{0, READERS, WRITE_HELD}, WRITE_HELD, 0, 0, ONE_READ},
        /* Hints are dismissed only if the lock has lain idle for the whole grace. */
        {{HOLDS_BACK, READERS, WRITER}, 0, 0, 101, ONE_READ | DISMISSED},
        {{HOLDS_BACK, READERS, WRITER}, 0, 1, 101, ONE_READ | WRITER | READER_ASLEEP},
        {{HOLDS_BACK | NONRECURSIVE, READERS, WRITER},
         ONE_READ,
         0,
         101,
         ONE_READ | WRITER | READER | READER_ASLEEP},
        {{RATIONED, WRITERS, WRITE_HELD}, WRITE_HELD, 0, 11, WRITE_HELD | ASLEEP(WRITERS)},
        /* A free lock is no reason to time out. */
        {{WITH_DEADLINE, READERS, WRITE_HELD}, WRITE_HELD, 0, 1001, ONE_READ},
    };
    const struct awakening *const row = PICK(table);
    const int waiter = start_waiter(row->at);
    world.lock->state ^= row->toggled;
    world.lock->writes += row->writes;
    if (row->after_ms == 0)
        wake_for_no_reason(waiter);
    else
        sleep_for(row->after_ms * MILLISECOND);
    settle();
    expect_state(row->after);
    end_run();
}

/* A reader that has seen the lock held for writing has waited for its one writer. */
static void let_off_by_writer(void)
{
    const int waiter = start_waiter((struct situation){HOLDS_BACK, READERS, WRITE_HELD | WRITER});
    world.lock->state ^= WRITE_HELD | ONE_READ;
    wake_for_no_reason(waiter);
    join_all();
}

static void escapes(void)
{
    const uint16_t before = (uint16_t[]){0, 1, 12}[pick(3)];
    set_up((struct situation){HOLDS_BACK, READERS, ONE_READ | WRITER});
    world.lock->escapes = before;
    start(wait_for_lock);
    sleep_for((3 * SECOND >> before) + MILLISECOND);
    EXPECT(world.result == 0 && world.lock->escapes == (before == 12 ? 12 : before + 1));
}

static void dismissal(void)
{
    start_waiter((struct situation){0, pick(2) == 0 ? READERS : WRITERS, WRITE_HELD});
    world.lock->state ^= WRITE_HELD;
    turns_dismiss(world.lock);
    join_all();
}

/* Whatever disturbs it, a sleeper is counted once, and marked. */
static void counted_once(void)
{
    start_waiter((struct situation){0, WRITERS, WRITE_HELD | WRITER});
    expect_state(WRITE_HELD | 2 * WRITER | ASLEEP(WRITERS));
    end_run();
}

static void hand_to_writer(void)
{
    for (uint64_t state = world.at.state; !rwlock_release(world.lock, &state, WRITER, WRITERS);)
        continue;
}

static void try_reading(void)
{
    EXPECT(rwlock_enter_now(world.lock, &world.policy, READERS) == EBUSY);
}

/* Whoever sees a turn also sees that it has only just begun. */
static void fresh_turn(void)
{
    set_up((struct situation){LONG_AGO, READERS, WRITE_HELD | WRITER});
    start(hand_to_writer);
    start(try_reading);
}

const struct scenario rwlock_hint_scenarios[] = {
    {"entries", entries, for_one_case, 0, UNDISTURBED},
    {"releases", releases, for_one_case, 0, UNDISTURBED},
    {"rationing", rationing, for_one_case, 0, UNDISTURBED},
    {"sleeps", sleeps, for_one_case, 0, UNDISTURBED},
    {"awakenings", awakenings, for_one_case, 0, UNDISTURBED},
    {"let-off", let_off_by_writer, for_one_case, 0, UNDISTURBED},
    {"escapes", escapes, for_one_case, 0, UNDISTURBED},
    {"dismissal", dismissal, for_one_case, 0, UNDISTURBED},
    {"counted-once", counted_once, for_one_case, 0, SMALL},
    {"fresh-turn", fresh_turn, for_one_case, 0, SMALL},
    {0},
};
