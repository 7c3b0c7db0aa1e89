#include "compat/cancel.h"
#include "lib/wait/wakers.h"
#include "tests/explorer/cases.h"

#include <errno.h>

static struct world {
    struct cond *cond;
    struct mutex *mutex;
    int *items;
    int arrived, left;
    bool gave_up;
} world;

static void set_up(void)
{
    world = (struct world){.cond = object_new("cond", sizeof(struct cond)),
                           .mutex = mutex_new(PTHREAD_MUTEX_NORMAL),
                           .items = object_new("items", sizeof(int))};
}

static void lock(void)
{
    call_mutex_lock(world.mutex, default_mutex(), BLOCKING);
}

static void unlock(void)
{
    call_mutex_unlock(world.mutex);
}

static bool wait_once(enum manner manner)
{
    return call_cond_wait(world.cond, the_case.row->cond, world.mutex, manner);
}

static void signal_one(void)
{
    call_cond_wake(world.cond, the_case.row->cond->signal);
}

static void destroy(void)
{
    call_cond_destroy(world.cond, the_case.row->cond);
    object_free(world.cond);
}

static void add_items(int count)
{
    data_write(world.items, data_read(world.items) + count);
}

static void consume_in(enum manner manner)
{
    lock();
    bool woken = true;
    while (woken && data_read(world.items) == 0)
        woken = wait_once(manner);
    if (woken)
        add_items(-1);
    else
        world.gave_up = true;
    unlock();
}

static void consume(void)
{
    consume_in(BLOCKING);
}

enum {
    SIGNAL_INSIDE,
    SIGNAL_OUTSIDE
};

static void produce(void)
{
    const bool inside = the_case.scenario->variant == SIGNAL_INSIDE;
    lock();
    add_items(1);
    if (inside)
        signal_one();
    unlock();
    if (!inside)
        signal_one();
}

static void two_consumers(void)
{
    set_up();
    start(consume);
    start(consume);
    produce();
    produce();
    join_all();
    EXPECT(wakers_count(world.cond) == 0);
    destroy();
}

static void take_turns(void)
{
    lock();
    for (int turn = 0; turn < 2; turn++) {
        while (data_read(world.items) % 2 != self())
            wait_once(BLOCKING);
        add_items(1);
        signal_one();
    }
    unlock();
}

static void ping_pong(void)
{
    set_up();
    start(take_turns);
    take_turns();
}

/* The variant is how many wait. */
static void freed_after_broadcast(void)
{
    set_up();
    for (int i = 0; i < the_case.scenario->variant; i++)
        start(consume);
    settle();
    lock();
    add_items(the_case.scenario->variant);
    call_cond_wake(world.cond, the_case.row->cond->broadcast);
    unlock();
    destroy();
}

static void consume_or_be_cancelled(void);
static void consume_or_stop(void);

enum {
    DESTROY_OUTSIDE,
    DESTROY_INSIDE,
    ONE_IS_CANCELLED,
    ONE_IS_STOPPED,
    UNLOCKED_BY_ANOTHER,
    UNLOCKED_IN_GLIBC
};

static void lock_and_unlock(void)
{
    lock();
    unlock();
}

/* The broadcast leaves the waking to the unlock of the mutex, for which a third thread is waiting
 * too. */
static void morphed(void)
{
    const int variant = the_case.scenario->variant;
    set_up();
    atomic_init(&world.cond->morphing, 1);
    goal_bits("a wake-up that is put off", &world.cond->morphing, 0x80);
    start(variant == ONE_IS_CANCELLED ? consume_or_be_cancelled
          : variant == ONE_IS_STOPPED ? consume_or_stop
                                      : consume);
    start(consume);
    settle();
    if (variant < ONE_IS_STOPPED)
        start(lock_and_unlock);
    lock();
    add_items(2);
    if (variant == UNLOCKED_BY_ANOTHER)
        start(unlock);
    call_cond_wake(world.cond, the_case.row->cond->broadcast);
    if (variant == DESTROY_INSIDE)
        destroy();
    if (variant == UNLOCKED_IN_GLIBC)
        call_mutex_unlock_in_glibc(world.mutex);
    else if (variant != UNLOCKED_BY_ANOTHER)
        unlock();
    /* Destroying would wake them too. */
    if (variant >= ONE_IS_STOPPED)
        join_all();
    if (variant != DESTROY_INSIDE && !somebody_stopped())
        destroy();
}

static void consume_and_destroy(void)
{
    consume();
    destroy();
}

static void freed_by_waiter(void)
{
    set_up();
    start(consume_and_destroy);
    produce();
}

static void consume_in_time(void)
{
    consume_in(TIMED);
}

/* A broadcast comes in time, and the mutex is then held past the deadline. */
static void morphing_forbidden(void)
{
    set_up();
    atomic_init(&world.cond->morphing, 1);
    const uint64_t began_ns = clock_now_ns();
    start(consume);
    settle();
    start(consume_in_time);
    settle();
    lock();
    add_items(2);
    call_cond_wake(world.cond, the_case.row->cond->broadcast);
    const bool in_time = clock_now_ns() - began_ns < SECOND;
    sleep_for(2 * SECOND);
    unlock();
    join_all();
    REQUIRE(!in_time || !world.gave_up, "lost wake-up: a waiter timed out after the broadcast");
}

/* The parent's waiter neither takes the child's signal nor holds up its destroy. */
static void forked(void)
{
    set_up();
    start(consume);
    settle();
    become_child();
    start(consume);
    produce();
    join_all();
    destroy();
}

static int refuse_release(struct cond_guard *guard)
{
    (void)guard;
    step();
    return EPERM;
}

static void wait_without_mutex(void)
{
    struct cond_guard guard = {refuse_release, NULL};
    EXPECT(the_case.row->cond->wait(world.cond, &guard, NULL) == EPERM);
}

/* A wait that fails leaves nothing behind, and swallows no signal. */
static void refused(void)
{
    set_up();
    start(wait_without_mutex);
    start(consume);
    sleep_for(MICROSECOND);
    produce();
    join_all();
    destroy();
}

static void note_cancellation(void *unused)
{
    (void)unused;
    world.gave_up = true;
    unlock();
}

static void consume_or_be_cancelled(void)
{
    struct cleanup cleanup;
    cleanup_push(&cleanup, note_cancellation, NULL);
    allow_cancellation();
    consume();
    cleanup_pop(&cleanup);
}

/* One item and one signal. If the first waiter leaves without the item, the second must get it. */
static void race_with(void (*quitter)(void))
{
    set_up();
    start(quitter);
    start(consume);
    settle();
    produce();
    settle();
    goal("a waiter that leaves", world.gave_up || somebody_stopped());
    if (!world.gave_up && !somebody_stopped())
        produce();
    join_all();
    if (!somebody_stopped())
        destroy();
}

static void timed(void)
{
    race_with(consume_in_time);
}

static void cancelled(void)
{
    race_with(consume_or_be_cancelled);
}

/* Waits only if the signal has been published, and so has no right to it. */
static void come_late(void)
{
    struct cleanup cleanup;
    cleanup_push(&cleanup, note_cancellation, NULL);
    allow_cancellation();
    lock();
    if ((uint32_t)atomic_load(&world.cond->state) != 0 && world.left == 0)
        wait_once(BLOCKING);
    unlock();
    cleanup_pop(&cleanup);
}

/* A latecomer of higher priority may get the wake-up, and be cancelled with it in hand. */
static void intercepted(void)
{
    set_up();
    start(consume);
    settle();
    start(come_late);
    produce();
    settle();
    goal("a latecomer that leaves", world.gave_up);
    lock();
    REQUIRE(data_read(world.items) == 0, "lost wake-up: a latecomer swallowed the signal");
    world.left++;
    call_cond_wake(world.cond, the_case.row->cond->broadcast);
    unlock();
}

static void consume_or_stop(void)
{
    allow_stop();
    consume();
}

static void stopped_waiter(void)
{
    set_up();
    start(consume_or_stop);
    start(consume);
    produce();
    produce();
    join_all();
    goal("a stop", somebody_stopped());
}

static void wait_in_line(void)
{
    lock();
    const int place = world.arrived++;
    wait_once(BLOCKING);
    REQUIRE(place == world.left++, "order: a signal passed over the longest waiter");
    unlock();
}

static void in_order(void)
{
    set_up();
    start(wait_in_line);
    start(wait_in_line);
    settle();
    for (int i = 0; i < 2; i++) {
        produce();
        settle();
    }
}

static uint64_t sleepers(void)
{
    return world.cond->state >> 32 & 0x7fffff;
}

/* Waiters that timed out are still counted, and the newcomers cut the count back side by side. */
static void recounting(void)
{
    set_up();
    atomic_init(&world.cond->state, UINT64_C(2) << 32);
    start(consume);
    start(consume);
    settle();
    REQUIRE(sleepers() == 2, "lost wake-up: 2 threads sleep, and %d are counted", (int)sleepers());
    end_run();
}

static void wait_unconditionally(void)
{
    lock();
    wait_once(BLOCKING);
    world.left++;
    unlock();
}

/* Neither a failed wait, nor a time-out, nor an earlier broadcast ends another thread's wait. */
static void exact_wake_ups(void)
{
    set_up();
    start(wait_unconditionally);
    settle();
    start(wait_without_mutex);
    start(consume_in_time);
    sleep_for(2 * SECOND);
    EXPECT(world.left == 0 && world.gave_up);
    call_cond_wake(world.cond, the_case.row->cond->broadcast);
    join_all();
    EXPECT(wakers_count(world.cond) == 0 && (!for_defaults() || sleepers() == 0));
    lock();
    EXPECT(!wait_once(TIMED));
    unlock();
}

static void wait_and_destroy(void)
{
    wait_unconditionally();
    destroy();
}

/* Only the condvar orders the signal before the freeing. */
static void freed_after_bare_signal(void)
{
    set_up();
    start(wait_and_destroy);
    settle();
    signal_one();
}

const struct scenario cond_scenarios[] = {
    {"signal-inside", two_consumers, NULL, SIGNAL_INSIDE, SMALL},
    {"signal-outside", two_consumers, NULL, SIGNAL_OUTSIDE, SMALL},
    {"ping-pong", ping_pong, NULL, 0, SMALL},
    {"free-after-broadcast", freed_after_broadcast, NULL, 2, SMALL},
    {"free-by-waiter", freed_by_waiter, NULL, SIGNAL_INSIDE, SMALL},
    {"morph", morphed, for_defaults, DESTROY_OUTSIDE, LARGE},
    {"morph-destroy", morphed, for_defaults, DESTROY_INSIDE, LARGE},
    {"morph-cancel", morphed, for_defaults, ONE_IS_CANCELLED, LARGE},
    {"morph-other-unlocks", morphed, for_defaults, UNLOCKED_BY_ANOTHER, LARGE},
    {"morph-glibc-unlocks", morphed, for_defaults, UNLOCKED_IN_GLIBC, SMALL},
    {"morph-stopped", morphed, for_defaults, ONE_IS_STOPPED, SMALL},
    {"timed", timed, NULL, SIGNAL_OUTSIDE, SMALL},
    {"cancel", cancelled, NULL, SIGNAL_OUTSIDE, SMALL},
    {"cancel-latecomer", intercepted, for_defaults, SIGNAL_OUTSIDE, INTRICATE},
    {"stopped", stopped_waiter, for_defaults, SIGNAL_OUTSIDE, SMALL},
    {"order", in_order, for_fifo, SIGNAL_OUTSIDE, SMALL},
    {"morph-timed", morphing_forbidden, for_one_case, 0, SMALL},
    {"fork", forked, for_parking, SIGNAL_OUTSIDE, SMALL},
    {"refused", refused, for_parking, SIGNAL_OUTSIDE, SMALL},
    {"recount", recounting, for_one_case, 0, SMALL},
    {"exact", exact_wake_ups, for_parking, 0, UNDISTURBED},
    {"free-after-signal", freed_after_bare_signal, for_parking, 0, UNDISTURBED},
    {0},
};
