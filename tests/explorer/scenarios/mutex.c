#include "lib/mutex/mutex.h"
#include "lib/mutex/door.h"
#include "lib/mutex/gate.h"
#include "lib/mutex/plugin.h"
#include "lib/mutex/seats.h"
#include "lib/storage/pool.h"
#include "tests/explorer/cases.h"

#include <string.h>

#define PATIENCE_NS MILLISECOND
#define LONG_HOLD_NS (50 * MILLISECOND)
#define BRIEF_HOLD_NS (8 * MILLISECOND)
/* Long holds in a row that a waiter may lose, under a promise that it does not starve. */
#define MOST_LOSSES 10

static struct world {
    struct mutex *mutex;
    int *data;
    int holders, references;
    bool in_order; /* first come, first served is promised */
    bool locking[MAX_THREADS];
    bool served;
    const struct mutex_algorithm *other;
    struct sem *plugin_lock;
} world;

static void set_up(uint32_t kind, uint64_t patience_ns)
{
    gate_set_patience(patience_ns);
    world = (struct world){.mutex = mutex_new(kind),
                           .data = object_new("data", sizeof(int)),
                           .in_order = for_fifo() && patience_ns == 0};
}

static void finish(void)
{
    join_all();
    const struct mutex *const mutex = world.mutex;
    REQUIRE(word_is_free(mutex) && mutex->users == 0 &&
                (door_crowd(mutex) == 0 || somebody_stopped()),
            "the mutex is not idle in the end");
}

/* Whoever was already waiting when a call began has to be served before it. */
static bool lock_with(const struct mutex_algorithm *algorithm, enum manner manner)
{
    static unsigned ahead[MAX_THREADS];
    const int me = self();
    ahead[me] = 0;
    for (int id = 0; id < MAX_THREADS; id++)
        if (world.locking[id] && has_waited(id))
            ahead[me] |= 1U << id;
    forget_waiting();
    world.locking[me] = manner == BLOCKING;
    if (!call_mutex_lock(world.mutex, algorithm, manner))
        return false;
    world.locking[me] = false;
    REQUIRE(ahead[me] == 0 || !world.in_order || manner == TIMED || upsets() != 0,
            "order: thread %d overtook thread %d", me, __builtin_ctz(ahead[me]));
    for (int id = 0; id < MAX_THREADS; id++)
        ahead[id] &= ~(1U << me);

    REQUIRE(world.holders++ == 0, "exclusion: two threads hold the mutex");
    data_write(world.data, me);
    return true;
}

static bool lock(enum manner manner)
{
    return lock_with(the_case.row->mutex, manner);
}

static void unlock(void)
{
    step();
    data_write(world.data, self());
    world.holders--;
    call_mutex_unlock(world.mutex);
}

static void lock_once(void)
{
    lock(BLOCKING);
    unlock();
}

static void lock_twice(void)
{
    lock_once();
    lock_once();
}

/* The variant is the patience. */
static void two_threads(void)
{
    set_up(PTHREAD_MUTEX_NORMAL, (uint64_t)the_case.scenario->variant);
    start(lock_twice);
    lock_twice();
    finish();
}

/* The variant is the patience. Two threads queue up, and the holder comes back for more. */
static void three_threads(void)
{
    set_up(PTHREAD_MUTEX_NORMAL, (uint64_t)the_case.scenario->variant);
    lock(BLOCKING);
    start(lock_once);
    start(lock_once);
    settle();
    unlock();
    lock_once();
    finish();
}

static void crowd(void)
{
    set_up(PTHREAD_MUTEX_NORMAL, 0);
    lock(BLOCKING);
    for (int i = 0; i < 4; i++) {
        start(lock_once);
        settle();
    }
    unlock();
    finish();
}

static void lock_or_give_up(void)
{
    const bool locked = lock((enum manner)the_case.scenario->variant);
    goal("a call that succeeds", locked);
    goal("a call that gives up", !locked);
    if (locked)
        unlock();
}

/* The variant is the manner. */
static void giving_up(void)
{
    set_up(PTHREAD_MUTEX_NORMAL, 0);
    lock(BLOCKING);
    start(lock_or_give_up);
    start(lock_once);
    if (the_case.scenario->variant == TIMED)
        settle();
    unlock();
    finish();
}

static void drop_reference(void)
{
    lock(BLOCKING);
    const bool last = --world.references == 0;
    unlock();
    if (last)
        object_free(world.mutex);
}

static void freed_by_last_user(void)
{
    set_up(PTHREAD_MUTEX_NORMAL, 0);
    world.references = 3;
    start(drop_reference);
    start(drop_reference);
    drop_reference();
}

static void unlocked_by_another(void)
{
    set_up(PTHREAD_MUTEX_NORMAL, 0);
    lock(BLOCKING);
    start(lock_once);
    start(unlock);
    lock_once();
    finish();
}

static void lock_nested(void)
{
    lock(BLOCKING);
    call_mutex_lock(world.mutex, the_case.row->mutex, BLOCKING);
    call_mutex_unlock(world.mutex);
    unlock();
}

static void recursive(void)
{
    set_up(PTHREAD_MUTEX_RECURSIVE, 0);
    start(lock_nested);
    lock_nested();
    finish();
}

static void lock_with_other(void)
{
    lock_with(world.other, BLOCKING);
    unlock();
}

static const struct row *next_row(void)
{
    return the_case.row[1].name != NULL ? the_case.row + 1 : mutex_rows + 1;
}

/* Two algorithms at once: this row with the default, or, if the variant is 1, with the next. */
static void switching(void)
{
    set_up(PTHREAD_MUTEX_NORMAL, 0);
    world.in_order = false;
    world.other = the_case.scenario->variant == 1 ? next_row()->mutex : default_mutex();
    if (the_case.row->mutex->pass != NULL && world.other->pass != NULL)
        goal_bits("a gate changing hands", &world.mutex->door, DOOR_RESETTING);
    /* The other algorithm has left its state in the gate. */
    mutex_wait(world.mutex, world.other, NULL);
    world.holders++;
    start(lock_once);
    start(lock_with_other);
    settle();
    unlock();
    lock_with_other();
    finish();
}

static void lock_and_tell(void)
{
    lock(BLOCKING);
    world.served = true;
    unlock();
}

static void lock_or_stop(void)
{
    allow_stop();
    lock_and_tell();
}

enum {
    HOG_ALONE,
    HOG_WITH_BYSTANDER,
    HOG_WITH_STOP,
    HOG_BRIEFLY /* so that the claimant is still asleep apart when the hold ends */
};

/* One thread holds the mutex for long, and takes it again as soon as it has let go. */
static void hog(void)
{
    const int variant = the_case.scenario->variant;
    set_up(PTHREAD_MUTEX_NORMAL, PATIENCE_NS);
    if (the_case.row->mutex->pass != NULL)
        goal_bits("the end of patience", &world.mutex->door, DOOR_IMPATIENT);
    else
        goal_bits("a claim", &world.mutex->door,
                  variant == HOG_BRIEFLY ? DOOR_CLAIMED : DOOR_CLAIMANT_IN_CROWD);
    /* Or the claimant could see the word held, while whoever finds it free misses the mark. */
    declare_fenced_bits(&world.mutex->door, DOOR_CLAIMANT_IN_CROWD);
    lock(BLOCKING);
    start(variant == HOG_WITH_STOP ? lock_or_stop : lock_and_tell);
    if (variant != HOG_ALONE)
        start(lock_once);
    /* A waiter that is refused memory goes round its queue, and has no promise. */
    unsigned losses = 0;
    for (; !world.served && !somebody_stopped() && !memory_was_refused(); losses++) {
        REQUIRE(losses <= MOST_LOSSES + upsets(), "order: a waiter starves");
        sleep_for(variant == HOG_BRIEFLY ? BRIEF_HOLD_NS : LONG_HOLD_NS);
        if (variant == HOG_WITH_STOP)
            goal("a stopped claimant",
                 somebody_stopped() && (world.mutex->door & DOOR_CLAIMED) != 0);
        unlock();
        lock(BLOCKING);
    }
    unlock();
    finish();
}

/* The holder leaves for good while a claimant sleeps apart. If the variant is 1, it does so inside
 * glibc, which wakes only sleepers on the word. */
static void claimant_left_alone(void)
{
    set_up(PTHREAD_MUTEX_NORMAL, 0);
    lock(BLOCKING);
    start(lock_and_tell);
    for (;;) {
        sleep_for(BRIEF_HOLD_NS);
        if (world.served || (world.mutex->door & DOOR_CLAIMED) != 0)
            break;
        unlock();
        lock(BLOCKING);
    }
    goal("a claimant apart", (uint32_t)world.mutex->door == DOOR_CLAIMED);
    if (the_case.scenario->variant == 1) {
        allow_rescue_by_timer();
        world.holders--;
        call_mutex_unlock_in_glibc(world.mutex);
    } else {
        unlock();
    }
    finish();
}

static void stopped_waiter(void)
{
    set_up(PTHREAD_MUTEX_NORMAL, 0);
    lock(BLOCKING);
    start(lock_or_stop);
    start(lock_once);
    settle();
    unlock();
    lock_once();
    finish();
    goal("a stop", somebody_stopped());
}

static void lock_or_vanish(void)
{
    allow_asynchronous_cancellation();
    lock_once();
}

static void cancelled_waiter(void)
{
    set_up(PTHREAD_MUTEX_NORMAL, 0);
    world.in_order = false;
    lock(BLOCKING);
    start(lock_or_vanish);
    settle();
    start(lock_once);
    unlock();
    finish();
    goal("a stop", somebody_stopped());
}

/* The variant is the patience. The child finds the queue and the door as a waiter left them. */
static void forked(void)
{
    const uint64_t patience_ns = (uint64_t)the_case.scenario->variant;
    set_up(PTHREAD_MUTEX_NORMAL, patience_ns);
    lock(BLOCKING);
    const int lost = start(lock_once);
    sleep_for(2 * PATIENCE_NS);
    become_child();
    world.locking[lost] = false;
    unlock();
    EXPECT(lock(TRYING) || upsets() != 0);
    if (world.holders == 0)
        return;
    start(lock_once);
    start(lock_once);
    settle();
    unlock();
    finish();
}

/* The gate's two counters are about to wrap. */
static void last_ticket(void)
{
    set_up(PTHREAD_MUTEX_NORMAL, 0);
    atomic_init(&world.mutex->gate, UINT64_MAX);
    lock(BLOCKING);
    start(lock_twice);
    settle();
    start(lock_once);
    settle();
    unlock();
    finish();
    EXPECT(world.mutex->gate >> 32 == (uint32_t)world.mutex->gate);
}

static void lock_later(void)
{
    sleep_for(MICROSECOND);
    lock_once();
}

/* Only the door orders the new algorithm's thread after the old one's. */
static void hand_over(void)
{
    set_up(PTHREAD_MUTEX_NORMAL, 0);
    world.mutex->door = DOOR_MARK_MASK;
    goal_bits("a gate changing hands", &world.mutex->door, DOOR_RESETTING);
    start(lock_later);
    mutex_wait(world.mutex, the_case.row->mutex == &mutex_mcs ? &mutex_ticket : &mutex_mcs, NULL);
    world.holders++;
    sleep_for(MILLISECOND);
    unlock();
    finish();
    EXPECT((world.mutex->door & DOOR_MARK_MASK) == DOOR_MARK_MASK);
}

/* The second waiter comes a whole round of seats after the first. */
static void shared_seat(void)
{
    set_up(PTHREAD_MUTEX_NORMAL, 0);
    lock(BLOCKING);
    start(lock_once);
    settle();
    uint32_t *const arrivals = pool_unpack(world.mutex->gate);
    if (arrivals != NULL)
        *arrivals = SEAT_COUNT;
    start(lock_once);
    if (the_case.scenario->variant == 1)
        settle();
    unlock();
    finish();
}

static void pass_gate(void)
{
    EXPECT(mutex_wait(world.mutex, the_case.row->mutex, NULL) == 0);
    world.holders++;
    unlock();
}

/* The least that can break a gate, so that it can be searched deeper. */
static void duel(void)
{
    set_up(PTHREAD_MUTEX_NORMAL, 0);
    start(pass_gate);
    pass_gate();
    finish();
}

/* The same with the word held, so that whoever gets through the gate stays there. */
static void standoff(void)
{
    set_up(PTHREAD_MUTEX_NORMAL, 0);
    lock(BLOCKING);
    start(pass_gate);
    start(pass_gate);
    settle();
    end_run();
}

/* The pool zeroes only as much of a block as is asked for. */
static void dirty_storage(void)
{
    set_quiet(true);
    for (size_t size = 1024 - CACHE_LINE; size < 2048; size += 1024)
        pool_give(memset(pool_take(size), 0xff, size));
    set_quiet(false);
    three_threads();
}

static void storage_is_returned(void)
{
    three_threads();
    EXPECT(world.mutex->gate == 0 || the_case.row->mutex == &mutex_ticket);
    if (the_case.row->mutex != &mutex_clh)
        return;
    for (int block = 0; block < 4096 / (2 * CACHE_LINE); block++)
        pool_take_line(world.mutex);
    EXPECT(mapping_count() == 1);
    pool_take_line(world.mutex + 1);
    EXPECT(mapping_count() == 2);
}

static bool enter_plugin(void *sem)
{
    return sem_futex.try_take(sem);
}

static void pass_plugin(const struct lockshim_turn *turn)
{
    EXPECT(turn->state == &world.mutex->gate);
    turn->wait_until(turn->state, enter_plugin, world.plugin_lock);
    turn->take_lock(turn);
    sem_futex.post(world.plugin_lock);
    turn->notify(turn->state);
}

static void plugin(void)
{
    static const struct lockshim_gate gate = {LOCKSHIM_GATE_VERSION, "test", pass_plugin};
    set_up(PTHREAD_MUTEX_NORMAL, 0);
    world.plugin_lock = object_new("gate", sizeof(struct sem));
    world.plugin_lock->state = 1;
    world.other = plugin_adopt(&gate);
    lock_with(world.other, BLOCKING);
    start(lock_with_other);
    start(lock_with_other);
    settle();
    unlock();
    finish();
}

static bool for_seats(void)
{
    return (the_case.row->mutex == &mutex_bakery || the_case.row->mutex == &mutex_peterson) &&
           for_parking();
}

static bool for_ticket(void)
{
    return the_case.row->mutex == &mutex_ticket && for_parking();
}

static bool for_gates(void)
{
    return the_case.row->mutex->pass != NULL;
}

static bool for_fair(void)
{
    return the_case.row->order != ORDER_NONE;
}

static bool for_others(void)
{
    return !for_defaults();
}

const struct scenario mutex_scenarios[] = {
    {"two", two_threads, NULL, 0, SMALL},
    {"two-patient", two_threads, for_gates, PATIENCE_NS, SMALL},
    {"three", three_threads, NULL, 0, SMALL},
    {"three-patient", three_threads, for_gates, PATIENCE_NS, SMALL},
    {"crowd", crowd, NULL, 0, LARGE},
    {"try", giving_up, NULL, TRYING, SMALL},
    {"timed", giving_up, NULL, TIMED, SMALL},
    {"free", freed_by_last_user, NULL, 0, SMALL},
    {"other-unlocks", unlocked_by_another, NULL, 0, SMALL},
    {"recursive", recursive, NULL, 0, SMALL},
    {"switch-default", switching, for_others, 0, SMALL},
    {"switch-next", switching, for_others, 1, SMALL},
    {"hog", hog, for_fair, HOG_ALONE, SMALL},
    {"hog-bystander", hog, for_defaults, HOG_WITH_BYSTANDER, LARGE},
    {"hog-brief", hog, for_defaults, HOG_BRIEFLY, LARGE},
    {"claimant-alone", claimant_left_alone, for_defaults, 0, LARGE},
    {"claimant-glibc-unlocks", claimant_left_alone, for_defaults, 1, LARGE},
    {"hog-stopped", hog, for_defaults, HOG_WITH_STOP, LARGE},
    {"stopped", stopped_waiter, for_defaults, 0, SMALL},
    {"cancel-asynchronously", cancelled_waiter, for_parked_gates, 0, SMALL},
    {"fork", forked, for_parked_gates, 0, SMALL},
    {"fork-patient", forked, for_parked_gates, PATIENCE_NS, SMALL},
    {"last-ticket", last_ticket, for_ticket, 0, SMALL},
    {"hand-over", hand_over, for_parked_gates, 0, UNDISTURBED},
    {"shared-seat", shared_seat, for_seats, 0, SMALL},
    {"shared-seat-asleep", shared_seat, for_seats, 1, SMALL},
    {"duel", duel, for_parked_gates, 0, INTRICATE},
    {"standoff", standoff, for_parked_gates, 0, INTRICATE},
    {"dirty-storage", dirty_storage, for_seats, 0, UNDISTURBED},
    {"storage", storage_is_returned, for_parked_gates, 0, UNDISTURBED},
    {"plugin", plugin, for_one_case, 0, LARGE},
    {0},
};
