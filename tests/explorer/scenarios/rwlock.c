#include "lib/rwlock/turns.h"
#include "tests/explorer/cases.h"

/* A variant is the lock's own preference, plus any of these. */
enum {
    PREFERENCE_MASK = 3,
    WRITERS_IN_A_ROW = PTHREAD_RWLOCK_PREFER_WRITER_NP,
    NONRECURSIVE = PTHREAD_RWLOCK_PREFER_WRITER_NONRECURSIVE_NP,
    /* The next read earns the bias. */
    READ_MOSTLY = 4,
    /* Thread 0 starts with a write lock, not a read lock. */
    HELD_BY_WRITER = 8,
    /* The thread that the scenario is about is a writer. */
    AS_WRITER = 16,
    BY_TRYING = 32,
    IN_SHARED_MEMORY = 64,
};

static struct world {
    struct rwlock *lock;
    int *data;
    int holders[2];
    int entries, entered_as[MAX_THREADS];
    int references;
} world;

static bool has(int flag)
{
    return (the_case.scenario->variant & flag) != 0;
}

static uint32_t preference(void)
{
    return (uint32_t)the_case.scenario->variant & PREFERENCE_MASK;
}

static enum rwlock_side side_if(int flag)
{
    return has(flag) ? WRITERS : READERS;
}

static void use(enum rwlock_side side)
{
    if (side == WRITERS)
        data_write(world.data, self());
    else
        data_read(world.data);
}

static bool lock(enum rwlock_side side, enum manner manner)
{
    if (!call_rwlock_lock(world.lock, the_case.row->rwlock, side, manner))
        return false;
    REQUIRE(world.holders[WRITERS] == 0 && (side == READERS || world.holders[READERS] == 0),
            "exclusion: a writer shares the lock");
    world.holders[side]++;
    world.entered_as[self()] = ++world.entries;
    use(side);
    return true;
}

static void unlock(enum rwlock_side side)
{
    step();
    use(side);
    world.holders[side]--;
    call_rwlock_unlock(world.lock, the_case.row->rwlock);
}

static void visit(enum rwlock_side side)
{
    lock(side, BLOCKING);
    unlock(side);
}

static void read_once(void)
{
    visit(READERS);
}

static void write_once(void)
{
    visit(WRITERS);
}

static void set_up(void)
{
    world = (struct world){.lock = object_new("rwlock", sizeof(struct rwlock)),
                           .data = object_new("data", sizeof(int))};
    world.lock->preference = preference();
    set_memory_shared(has(IN_SHARED_MEMORY));
    if (has(READ_MOSTLY))
        atomic_init(&world.lock->read_streak, UINT16_MAX);
}

static void set_up_biased(void)
{
    set_up();
    if (!has(READ_MOSTLY))
        return;
    set_quiet(true);
    read_once();
    set_quiet(false);
    REQUIRE((world.lock->state & BIASED) != 0, "a long streak of reads no longer earns the bias");
    goal_bits("a revocation", &world.lock->state, REVOKING);
}

static void finish(void)
{
    join_all();
    set_quiet(true);
    /* A mark of sleepers may stay, at the cost of one system call. */
    REQUIRE((world.lock->state & HINTS & ~(ASLEEP(READERS) | ASLEEP(WRITERS))) == 0 ||
                somebody_stopped(),
            "a waiter left a mark behind");
    if (somebody_stopped())
        sleep_for(TURN_GRACE_NS);
    REQUIRE(lock(WRITERS, TRYING), "the lock is not free in the end");
}

static void read_then_write(void)
{
    read_once();
    write_once();
}

static void two_threads(void)
{
    set_up_biased();
    start(read_then_write);
    read_then_write();
    finish();
}

/* A reader and a writer arrive while the lock is held. */
static void three_threads(void)
{
    set_up_biased();
    lock(side_if(HELD_BY_WRITER), BLOCKING);
    start(write_once);
    start(read_once);
    settle();
    unlock(side_if(HELD_BY_WRITER));
    visit(side_if(HELD_BY_WRITER));
    finish();
}

static void two_writers(void)
{
    set_up_biased();
    lock(side_if(HELD_BY_WRITER), BLOCKING);
    start(write_once);
    start(write_once);
    settle();
    unlock(side_if(HELD_BY_WRITER));
    finish();
}

static void crowd(void)
{
    set_up_biased();
    lock(side_if(HELD_BY_WRITER), BLOCKING);
    for (int i = 0; i < 4; i++) {
        start(i % 2 == 0 ? write_once : read_once);
        settle();
    }
    unlock(side_if(HELD_BY_WRITER));
    finish();
}

static void read_twice(void)
{
    read_once();
    read_once();
}

static void bias_arrives(void)
{
    set_up();
    goal_bits("a revocation", &world.lock->state, REVOKING);
    start(read_twice);
    start(write_once);
    read_once();
    finish();
}

static void read_in_the_open(void)
{
    lock(READERS, BLOCKING);
    REQUIRE((world.lock->state & READS) != 0, "exclusion: another process would miss a read hold");
    unlock(READERS);
}

static void shared_memory(void)
{
    set_up();
    start(read_in_the_open);
    start(write_once);
    read_once();
    read_in_the_open();
    finish();
}

static void lock_or_give_up(void)
{
    const bool locked = lock(side_if(AS_WRITER), has(BY_TRYING) ? TRYING : TIMED);
    goal("a call that gives up", !locked);
    if (locked)
        unlock(side_if(AS_WRITER));
}

static void lock_or_stop(void)
{
    allow_stop();
    visit(side_if(AS_WRITER));
}

/* Whatever becomes of `quitter`, a thread of the other side and then thread 0 must get in. */
static void race_with(void (*quitter)(void))
{
    set_up_biased();
    lock(side_if(HELD_BY_WRITER), BLOCKING);
    start(quitter);
    start(has(AS_WRITER) && !has(HELD_BY_WRITER) ? read_once : write_once);
    settle();
    unlock(side_if(HELD_BY_WRITER));
    read_once();
    finish();
}

static void giving_up(void)
{
    race_with(lock_or_give_up);
}

static void stopped_waiter(void)
{
    race_with(lock_or_stop);
    goal("a stop", somebody_stopped());
}

/* The lock stays held for reading: a reader behind a writer that times out must still get in. */
static void behind_timed_writer(void)
{
    set_up_biased();
    lock(READERS, BLOCKING);
    start(lock_or_give_up);
    start(read_once);
    join_all();
    unlock(READERS);
    finish();
}

static void read_again(void)
{
    set_up_biased();
    lock(READERS, BLOCKING);
    start(write_once);
    settle();
    read_once();
    unlock(READERS);
    finish();
}

static void unlock_for_thread_0(void)
{
    unlock(side_if(HELD_BY_WRITER));
}

static void unlocked_by_another(void)
{
    set_up_biased();
    lock(side_if(HELD_BY_WRITER), BLOCKING);
    start(unlock_for_thread_0);
    start(write_once);
    finish();
}

static void drop_reference(void)
{
    const enum rwlock_side side = self() == 0 ? READERS : WRITERS;
    lock(side, BLOCKING);
    const bool last = --world.references == 0;
    unlock(side);
    if (last)
        object_free(world.lock);
}

static void freed_by_last_user(void)
{
    set_up_biased();
    world.references = 3;
    start(drop_reference);
    start(drop_reference);
    drop_reference();
}

static bool readers_pass_waiting_writers(void)
{
    const enum order order = the_case.row->order;
    return order == ORDER_OWN_PREFERENCE ? preference() != NONRECURSIVE
                                         : order == ORDER_READERS_FIRST;
}

static bool writer_follows_writer(void)
{
    const enum order order = the_case.row->order;
    return order == ORDER_OWN_PREFERENCE ? preference() != 0 : order == ORDER_WRITERS_FIRST;
}

static void in_order(void)
{
    set_up_biased();
    lock(side_if(HELD_BY_WRITER), BLOCKING);
    const int writer = start(write_once);
    settle();
    const int reader = start(read_once);
    settle();
    const uint64_t unlocked_ns = clock_now_ns();
    unlock(side_if(HELD_BY_WRITER));
    join_all();
    /* A spinner can run the clock past the grace while the thread whose turn it is stays preempted.
     */
    const bool turn_lapsed =
        (world.lock->state & GENERATION) != 0 && clock_now_ns() - unlocked_ns >= TURN_GRACE_NS;
    const bool reader_first =
        has(HELD_BY_WRITER) ? !writer_follows_writer() : readers_pass_waiting_writers();
    REQUIRE((world.entered_as[reader] < world.entered_as[writer]) == reader_first ||
                upsets() != 0 || turn_lapsed,
            "order: the %s should have gone first", reader_first ? "reader" : "writer");
    finish();
}

/* A reader waits for another, which glibc would let in although a writer waits. */
static void escape(void)
{
    set_up();
    if (!readers_pass_waiting_writers())
        allow_rescue_by_timer();
    lock(READERS, BLOCKING);
    start(write_once);
    settle();
    const int reader = start(read_once);
    for (int i = 0; i < 2 && world.entered_as[reader] == 0; i++) {
        settle();
        sleep_for(10 * SECOND);
    }
    REQUIRE(world.entered_as[reader] != 0 || upsets() != 0, "deadlock: a reader never escapes");
    unlock(READERS);
    finish();
}

/* The waiter comes just after its side's last turn, and then waits through a long hold. */
static void long_hold(void)
{
    set_up();
    const enum rwlock_side side = side_if(AS_WRITER);
    lock(opposite(side), BLOCKING);
    world.lock->last_turn[side] = (uint32_t)(clock_now_ns() / MICROSECOND);
    start(side == WRITERS ? write_once : read_once);
    settle();
    sleep_for(TURN_GRACE_NS);
    settle();
    const bool has_turn = (world.lock->state & WAITING(side)) != 0;
    goal("a turn for the waiter", has_turn);
    REQUIRE(has_turn || upsets() != 0, "order: a long waiter was left without a turn");
    unlock(opposite(side));
    finish();
}

static void write_read_write(void)
{
    write_once();
    read_once();
    sleep_for(MICROSECOND);
    write_once();
}

/* One spell of bias may end, and the next begin, while a reader is filling its slot. */
static void between_spells(void)
{
    set_up_biased();
    set_quiet(true);
    read_once();
    set_quiet(false);
    start(write_read_write);
    lock(READERS, BLOCKING);
    sleep_for(MILLISECOND);
    unlock(READERS);
    finish();
}

static void read_for_long(void)
{
    lock(READERS, BLOCKING);
    sleep_for(MILLISECOND);
    unlock(READERS);
}

/* The read that earned the bias is still held, so only the bias itself publishes the spell. */
static void first_spell(void)
{
    set_up();
    start(read_for_long);
    start(write_once);
    lock(READERS, BLOCKING);
    sleep_for(MICROSECOND);
    unlock(READERS);
    finish();
}

/* The child is not kept waiting for its parent's waiters. */
static void forked(void)
{
    set_up();
    lock(side_if(HELD_BY_WRITER), BLOCKING);
    start(write_once);
    settle();
    become_child();
    unlock(side_if(HELD_BY_WRITER));
    EXPECT(lock(READERS, TRYING));
    start(write_once);
    settle();
    unlock(READERS);
    finish();
}

static bool for_bias(void)
{
    return the_case.row->rwlock->policy[preference()]->read_bias;
}

static bool for_own_preference(void)
{
    return the_case.row->order == ORDER_OWN_PREFERENCE;
}

const struct scenario rwlock_scenarios[] = {
    {"two", two_threads, NULL, 0, SMALL},
    {"two-biased", two_threads, for_bias, READ_MOSTLY, SMALL},
    {"three-read", three_threads, NULL, 0, SMALL},
    {"three-written", three_threads, NULL, HELD_BY_WRITER, SMALL},
    {"three-biased", three_threads, for_bias, READ_MOSTLY, SMALL},
    {"three-nonrecursive", three_threads, for_own_preference, NONRECURSIVE, SMALL},
    {"writers", two_writers, NULL, HELD_BY_WRITER, SMALL},
    {"writers-biased", two_writers, for_bias, READ_MOSTLY, SMALL},
    {"crowd", crowd, NULL, HELD_BY_WRITER, LARGE},
    {"bias-arrives", bias_arrives, for_bias, READ_MOSTLY, SMALL},
    {"shared-memory", shared_memory, for_bias, READ_MOSTLY | IN_SHARED_MEMORY, SMALL},
    {"try-read", giving_up, NULL, BY_TRYING | HELD_BY_WRITER, SMALL},
    {"try-write", giving_up, NULL, BY_TRYING | AS_WRITER, SMALL},
    {"try-write-biased", giving_up, for_bias, BY_TRYING | AS_WRITER | READ_MOSTLY, SMALL},
    {"timed-read", giving_up, NULL, HELD_BY_WRITER, SMALL},
    {"timed-write", giving_up, NULL, AS_WRITER, SMALL},
    {"timed-writers", giving_up, NULL, AS_WRITER | HELD_BY_WRITER, SMALL},
    {"behind-timed", behind_timed_writer, NULL, AS_WRITER | NONRECURSIVE, SMALL},
    {"read-again", read_again, NULL, NONRECURSIVE, SMALL},
    {"read-again-biased", read_again, for_bias, READ_MOSTLY, SMALL},
    {"other-unlocks", unlocked_by_another, NULL, HELD_BY_WRITER, SMALL},
    {"other-unlocks-read", unlocked_by_another, NULL, 0, SMALL},
    {"other-unlocks-biased", unlocked_by_another, for_bias, READ_MOSTLY, SMALL},
    {"free", freed_by_last_user, NULL, 0, SMALL},
    {"free-biased", freed_by_last_user, for_bias, READ_MOSTLY, SMALL},
    {"order-read", in_order, NULL, 0, SMALL},
    {"order-written", in_order, NULL, HELD_BY_WRITER, SMALL},
    {"order-read-1", in_order, for_own_preference, WRITERS_IN_A_ROW, SMALL},
    {"order-written-1", in_order, for_own_preference, WRITERS_IN_A_ROW | HELD_BY_WRITER, SMALL},
    {"order-read-2", in_order, for_own_preference, NONRECURSIVE, SMALL},
    {"order-written-2", in_order, for_own_preference, NONRECURSIVE | HELD_BY_WRITER, SMALL},
    {"long-write", long_hold, NULL, 0, SMALL},
    {"long-read", long_hold, NULL, AS_WRITER, SMALL},
    {"escape", escape, NULL, 0, SMALL},
    {"stopped-reader", stopped_waiter, for_defaults, HELD_BY_WRITER, SMALL},
    {"stopped-writer", stopped_waiter, for_defaults, AS_WRITER, SMALL},
    {"stopped-writers", stopped_waiter, for_defaults, AS_WRITER | HELD_BY_WRITER, SMALL},
    {"stopped-nonrecursive", stopped_waiter, for_defaults, AS_WRITER | NONRECURSIVE, SMALL},
    {"between-spells", between_spells, for_bias, READ_MOSTLY, SMALL},
    {"first-spell", first_spell, for_one_case, READ_MOSTLY, LARGE},
    {"fork-read", forked, for_parking, 0, SMALL},
    {"fork-written", forked, for_parking, HELD_BY_WRITER, SMALL},
    {0},
};
