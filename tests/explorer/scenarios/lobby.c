/* The lobby on its own, and each primitive that uses it, on a machine with many CPUs. Guests that
 * are no threads make up the crowd, which keeps the schedules short. */
#include "lib/wait/lobby.h"

#include "compat/hash.h"
#include "lib/mutex/mutex.h"
#include "lib/rwlock/state.h"
#include "tests/explorer/cases.h"

#include <errno.h>

static struct world {
    void *object;
    int *data;
    struct guest crowd[LOBBY_ACTIVE_WAITERS];
    int served;
} world;

static bool lets_spin(struct guest *guest)
{
    return lobby_lets_spin(guest, &(struct spin){.polls = 1});
}

static void gather_crowd(const void *key)
{
    set_quiet(true);
    for (int i = 0; i < LOBBY_ACTIVE_WAITERS; i++) {
        world.crowd[i] = (struct guest){.object = key};
        EXPECT(lets_spin(&world.crowd[i]) && world.crowd[i].has_company == (i > 0));
    }
    set_quiet(false);
}

static void set_up(size_t size)
{
    set_cpu_count(5);
    world = (struct world){.object = object_new("object", size),
                           .data = object_new("data", sizeof(int))};
}

static void leave(const struct guest *guest)
{
    if (lobby_leave(guest))
        lobby_call(guest->object);
}

static void disperse_crowd(void)
{
    for (int i = 0; i < LOBBY_ACTIVE_WAITERS; i++)
        leave(&world.crowd[i]);
}

static bool is_sitting(int thread)
{
    return timer_left_ns(thread) > LOBBY_NS / 2 && timer_left_ns(thread) <= LOBBY_NS;
}

static void expect_empty(const void *key)
{
    set_quiet(true);
    struct guest guest = {.object = key};
    EXPECT(lets_spin(&guest) && !guest.has_company);
}

static void sit_once(void)
{
    struct guest guest = {.object = world.object};
    if (lobby_sit(&guest, WAIT_MUTEX, NULL))
        EXPECT(lets_spin(&guest) && !lobby_may_sit(&guest, NULL));
    world.served++;
    leave(&guest);
}

static void limits(void)
{
    set_up(1);
    gather_crowd(world.object);
    struct guest late = {.object = world.object};
    EXPECT(lobby_lets_spin(&late, &(struct spin){0}) && late.stamp == 0 && !lobby_leave(&late));
    const struct deadline soon = deadline_after(LOBBY_NS / 2);
    EXPECT(!lets_spin(&late) && lobby_may_sit(&late, NULL) && !lobby_sit(&late, WAIT_MUTEX, &soon));
    set_cpu_count(4);
    EXPECT(lets_spin(&late) && !lobby_may_sit(&late, NULL));
    set_cpu_count(5);
    wait_set_policy(WAIT_POLICY_SPIN);
    EXPECT(!lobby_is_open());
    wait_set_policy(WAIT_POLICY_PARK);
    leave(&world.crowd[0]);
    EXPECT(lets_spin(&late) && !lobby_may_sit(&late, NULL));
    leave(&world.crowd[1]);
    EXPECT(!lobby_leave(&late));
    lobby_call(world.object);
    EXPECT(futex_call_count() == 0);
}

/* No timer has to run out, however the crowd's leaving meets their sitting down. */
static void calls(void)
{
    set_up(1);
    gather_crowd(world.object);
    const int first = start(sit_once);
    start(sit_once);
    if (pick(2) == 0)
        settle();
    goal("a sitter", is_sitting(first));
    disperse_crowd();
    join_all();
    expect_empty(world.object);
}

static void one_at_a_time(void)
{
    set_up(1);
    gather_crowd(world.object);
    start(sit_once);
    start(sit_once);
    settle();
    const unsigned before = futex_call_count();
    EXPECT(!lobby_leave(&world.crowd[0]));
    lobby_call(world.object);
    EXPECT(futex_call_count() == before && lobby_leave(&world.crowd[1]));
    set_quiet(true);
    lobby_call(world.object);
    lobby_call(world.object);
    EXPECT(futex_call_count() == before + 1 && is_sitting(1) != is_sitting(2));
    set_quiet(false);
    join_all();
    /* Each passes the call on, and the last cannot know that it is the last. */
    EXPECT(futex_call_count() == before + 3);
}

/* The crowd is stopped, or lost in a fork. It costs one sitting, and its late leaving does no harm.
 */
static void ghosts(void)
{
    set_up(1);
    gather_crowd(world.object);
    start(sit_once);
    sleep_for(LOBBY_NS + MILLISECOND);
    EXPECT(world.served == 1);
    struct guest newcomer = {.object = world.object};
    EXPECT(lets_spin(&newcomer) && !newcomer.has_company);
    EXPECT(lets_spin(&world.crowd[0]) && world.crowd[0].has_company);
    disperse_crowd();
    leave(&newcomer);
    expect_empty(world.object);
}

/* Another object gets the lobby unless somebody sits there, and then nobody is left sitting. */
static void neighbours(void)
{
    set_up(1);
    const char *other = (const char *)world.object + 1;
    while (hash_slot((uintptr_t)other, LOBBY_BITS) !=
           hash_slot((uintptr_t)world.object, LOBBY_BITS))
        other++;
    gather_crowd(other);
    gather_crowd(world.object);
    start(sit_once);
    start(sit_once);
    settle();
    struct guest stranger = {.object = other};
    EXPECT(lets_spin(&stranger) && stranger.stamp == 0);
    EXPECT(!lobby_leave(&world.crowd[0]) && lobby_leave(&world.crowd[1]));
    EXPECT(lets_spin(&stranger) && stranger.stamp != 0);
    wake_for_no_reason(1);
    join_all();
}

/* Only being sent back makes a waiter sit; one is first woken for nothing, unless it is a writer.
 * Then the crowd leaves, which calls the first in. The caller lets that one pass, who has to call
 * the other.
 */
static void seat_two(void (*body)(void))
{
    for (int i = 0; i < 2; i++) {
        const int waiter = start(body);
        settle();
        if (i == 0 && the_case.scenario->variant == READERS) {
            wake_for_no_reason(waiter);
            settle();
        }
        EXPECT(!is_sitting(waiter));
        send_back(waiter);
        settle();
        EXPECT(is_sitting(waiter));
    }
    disperse_crowd();
    settle();
    EXPECT(!is_sitting(1) && is_sitting(2));
}

static void lock_once(void)
{
    call_mutex_lock(world.object, default_mutex(), BLOCKING);
    data_write(world.data, ++world.served);
    call_mutex_unlock(world.object);
}

static void set_up_mutex(void)
{
    set_up(1);
    world.object = mutex_new(PTHREAD_MUTEX_NORMAL);
    gather_crowd(world.object);
}

/* The word changes as a waiter is falling asleep. */
static void busy_mutex(void)
{
    set_up_mutex();
    call_mutex_lock(world.object, default_mutex(), BLOCKING);
    const int waiter = start(lock_once);
    start(lock_once);
    sleep_for(MICROSECOND);
    call_mutex_unlock(world.object);
    const bool retaken = call_mutex_lock(world.object, default_mutex(), TRYING);
    settle();
    goal("a sitter", is_sitting(waiter));
    disperse_crowd();
    if (retaken)
        call_mutex_unlock(world.object);
    join_all();
    expect_empty(world.object);
}

static void sent_back_from_mutex(void)
{
    set_up_mutex();
    call_mutex_lock(world.object, default_mutex(), BLOCKING);
    seat_two(lock_once);
    call_mutex_unlock(world.object);
}

static void lock_for_a_while(void)
{
    const struct deadline deadline = deadline_after(3 * LOBBY_NS / 2);
    EXPECT(mutex_wait(world.object, default_mutex(), &deadline) == ETIMEDOUT);
}

/* The last active waiter times out, so no unlock of its own will make the call. */
static void last_gives_up(void)
{
    set_up_mutex();
    leave(&world.crowd[1]);
    call_mutex_lock(world.object, default_mutex(), BLOCKING);
    start(lock_for_a_while);
    settle();
    send_back(1);
    start(lock_once);
    sleep_for(LOBBY_NS);
    send_back(2);
    settle();
    EXPECT(is_sitting(2) && !lobby_leave(&world.crowd[0]));
    sleep_for(3 * LOBBY_NS / 4);
    EXPECT(timer_left_ns(2) == 0);
    call_mutex_unlock(world.object);
}

/* The claimant may be waiting for the wake-up that this waiter got. */
static void woken_meets_claim(void)
{
    set_up_mutex();
    call_mutex_lock(world.object, default_mutex(), BLOCKING);
    start(lock_once);
    settle();
    ((struct mutex *)world.object)->door = DOOR_CLAIMED;
    call_mutex_unlock(world.object);
    settle();
    EXPECT(timer_left_ns(1) != 0 && !is_sitting(1));
    end_run();
}

/* A crowd that meets a claim sits down, and is not woken when the claim ends. */
static void claimed_mutex(void)
{
    set_up_mutex();
    struct mutex *const mutex = world.object;
    mutex->door = DOOR_CLAIMED;
    start(lock_once);
    start(lock_once);
    settle();
    EXPECT(is_sitting(1) && is_sitting(2) && futex_call_count() == 2);
    mutex->door = 0;
    disperse_crowd();
    join_all();
}

static void lock_after_sleep(void)
{
    static const uint32_t word = 1;
    park((enum wait_kind)the_case.scenario->variant, &word, 0, NULL);
    lock_once();
}

/* The variant is the kind of wait from which the thread comes. */
static void herd(void)
{
    set_up_mutex();
    ((struct mutex *)world.object)->door = DOOR_CLAIMED;
    start(lock_after_sleep);
    settle();
    EXPECT(timer_left_ns(1) != 0 && !is_sitting(1));
    end_run();
}

static struct cond *herd_cond;

static void await_signal(void)
{
    call_mutex_lock(world.object, default_mutex(), BLOCKING);
    call_cond_wait(herd_cond, the_case.row->cond, world.object, BLOCKING);
    EXPECT(wait_may_be_in_herd() == (world.served <= 2));
}

static void herd_or_line(void)
{
    set_up_mutex();
    herd_cond = object_new("cond", sizeof *herd_cond);
    start(await_signal);
    settle();
    for (const int signals = 1 + (int)pick(3); world.served < signals; world.served++)
        call_cond_wake(herd_cond, the_case.row->cond->signal);
}

static void take_unit(void)
{
    while (!call_sem_wait(world.object, the_case.row->sem, BLOCKING))
        continue;
    world.served++;
}

static void post(void)
{
    EXPECT(call_sem_post(world.object, the_case.row->sem) == 0);
}

/* A unit comes and goes as a waiter is falling asleep. */
static void busy_sem(void)
{
    set_up(sizeof(struct sem));
    gather_crowd(world.object);
    const int waiter = start(take_unit);
    sleep_for(MICROSECOND);
    post();
    sleep_for(MICROSECOND);
    const bool stolen = call_sem_wait(world.object, the_case.row->sem, TRYING);
    settle();
    REQUIRE(!is_sitting(waiter), "a signal could not interrupt this wait");
    if (stolen)
        post();
    disperse_crowd();
    join_all();
    EXPECT(((struct sem *)world.object)->state == 0);
    expect_empty(world.object);
}

static void use_rwlock(void)
{
    const enum rwlock_side side = (enum rwlock_side)the_case.scenario->variant;
    call_rwlock_lock(world.object, the_case.row->rwlock, side, BLOCKING);
    data_read(world.data);
    call_rwlock_unlock(world.object, the_case.row->rwlock);
}

/* The variant is the waiter's side, which has just had a turn. */
static struct rwlock *set_up_rwlock(void)
{
    const enum rwlock_side side = (enum rwlock_side)the_case.scenario->variant;
    set_up(sizeof(struct rwlock));
    struct rwlock *const lock = world.object;
    gather_crowd(rwlock_futex(lock, side));
    lock->last_turn[side] = (uint32_t)(clock_now_ns() / MICROSECOND);
    call_rwlock_lock(lock, the_case.row->rwlock, WRITERS, BLOCKING);
    return lock;
}

static void sent_back_from_rwlock(void)
{
    struct rwlock *const lock = set_up_rwlock();
    seat_two(use_rwlock);
    call_rwlock_unlock(lock, the_case.row->rwlock);
}

/* A waiter with a turn, and a writer with a wake-up to pass on, stay with the lock. */
static void needed_at_rwlock(void)
{
    struct rwlock *const lock = set_up_rwlock();
    const bool has_turn = pick(2) == 0;
    if (has_turn)
        lock->last_turn[WRITERS] = 0;
    start(use_rwlock);
    settle();
    if (!has_turn)
        wake_for_no_reason(1);
    settle();
    send_back(1);
    settle();
    EXPECT(!is_sitting(1));
    end_run();
}

static void busy_rwlock(void)
{
    struct rwlock *const lock = set_up_rwlock();
    const int waiter = start(use_rwlock);
    sleep_for(MICROSECOND);
    call_rwlock_unlock(lock, the_case.row->rwlock);
    const bool retaken = call_rwlock_lock(lock, the_case.row->rwlock, WRITERS, TRYING);
    settle();
    goal("a sitter", is_sitting(waiter));
    if (retaken) {
        data_write(world.data, 1);
        call_rwlock_unlock(lock, the_case.row->rwlock);
    }
    disperse_crowd();
    join_all();
    expect_empty(world.crowd[0].object);
}

const struct scenario lobby_scenarios[] = {
    {"lobby-limits", limits, for_one_case, 0, UNDISTURBED},
    {"lobby-calls", calls, for_one_case, 0, SMALL},
    {"lobby-one-at-a-time", one_at_a_time, for_one_case, 0, UNDISTURBED},
    {"lobby-ghosts", ghosts, for_one_case, 0, UNDISTURBED},
    {"lobby-neighbours", neighbours, for_one_case, 0, UNDISTURBED},
    {0},
};

const struct scenario mutex_lobby_scenarios[] = {
    {"lobby", busy_mutex, for_one_case, 0, SMALL},
    {"lobby-herd-cond", herd, for_one_case, WAIT_COND, UNDISTURBED},
    {"lobby-herd-barrier", herd, for_one_case, WAIT_BARRIER, UNDISTURBED},
    {"lobby-sent-back", sent_back_from_mutex, for_one_case, 0, UNDISTURBED},
    {"lobby-timed", last_gives_up, for_one_case, 0, UNDISTURBED},
    {"lobby-woken", woken_meets_claim, for_one_case, 0, UNDISTURBED},
    {"lobby-claim", claimed_mutex, for_one_case, 0, UNDISTURBED},
    {0},
};

const struct scenario cond_lobby_scenarios[] = {
    {"lobby-herd", herd_or_line, for_one_case, 0, UNDISTURBED},
    {0},
};

const struct scenario sem_lobby_scenarios[] = {
    {"lobby", busy_sem, for_one_case, 0, SMALL},
    {0},
};

const struct scenario rwlock_lobby_scenarios[] = {
    {"lobby-reader-sent-back", sent_back_from_rwlock, for_one_case, READERS, UNDISTURBED},
    {"lobby-writer-sent-back", sent_back_from_rwlock, for_one_case, WRITERS, UNDISTURBED},
    {"lobby-needed", needed_at_rwlock, for_one_case, WRITERS, UNDISTURBED},
    {"lobby-reader", busy_rwlock, for_one_case, READERS, SMALL},
    {"lobby-writer", busy_rwlock, for_one_case, WRITERS, SMALL},
    {0},
};
