/* When a waiter gets to go ahead of running threads: by a claim, or at the end of a gate's
 * patience. */
#include "lib/mutex/gate.h"
#include "lib/mutex/mutex.h"
#include "tests/explorer/cases.h"

#include <errno.h>

static struct world {
    struct mutex *mutex;
    bool served;
    uint64_t gave_up_ns;
} world;

static void lock(void)
{
    call_mutex_lock(world.mutex, the_case.row->mutex, BLOCKING);
}

static void unlock(void)
{
    call_mutex_unlock(world.mutex);
}

static void lock_and_tell(void)
{
    lock();
    world.served = true;
    unlock();
}

static void set_up(void)
{
    world = (struct world){.mutex = mutex_new(PTHREAD_MUTEX_NORMAL)};
    lock();
}

static unsigned holds_until_claim(uint64_t hold_ns)
{
    unsigned holds = 0;
    for (settle(); door_crowd(world.mutex) == 0; holds++) {
        sleep_for(hold_ns);
        unlock();
        lock();
        settle();
    }
    return holds;
}

static void earning_a_claim(void)
{
    static const struct {
        uint64_t hold_us;
        unsigned holds;
    } table[] = {{50000, 2}, {8000, 4}, {1000, 8}, {100, 11}};
    const unsigned row = pick(4);
    set_up();
    const int waiter = start(lock_and_tell);
    EXPECT(holds_until_claim(table[row].hold_us * MICROSECOND) == table[row].holds);
    EXPECT(door_crowd(world.mutex) == DOOR_CLAIMED && timer_left_ns(waiter) > MILLISECOND);
    /* glibc's unlock does not wake it, but the next locker does. */
    call_mutex_unlock_in_glibc(world.mutex);
    lock();
    EXPECT(world.served);
}

static void lock_for_55_ms(void)
{
    struct deadline deadline = deadline_after(55 * MILLISECOND);
    deadline.clock = CLOCK_REALTIME;
    EXPECT(mutex_wait(world.mutex, the_case.row->mutex, &deadline) == ETIMEDOUT);
    world.gave_up_ns = clock_now_ns();
}

static void timed_claimant(void)
{
    set_up();
    const uint64_t began_ns = clock_now_ns();
    start(lock_for_55_ms);
    holds_until_claim(25 * MILLISECOND);
    join_all();
    EXPECT(world.gave_up_ns - began_ns < 56 * MILLISECOND && door_crowd(world.mutex) == 0);
}

/* A claim outlasts another waiter's time-out, but not its grace. */
static void orphaned_claim(void)
{
    set_up();
    world.mutex->door = DOOR_CLAIMED;
    const struct deadline past = deadline_after(0);
    EXPECT(mutex_wait(world.mutex, the_case.row->mutex, &past) == ETIMEDOUT);
    EXPECT(door_crowd(world.mutex) == DOOR_CLAIMED);
    unlock();
    allow_rescue_by_timer();
    lock();
    EXPECT(door_crowd(world.mutex) == 0);
}

/* A starving waiter leaves another's claim alone, and renews its own if that lapses. */
static void rival_claims(void)
{
    set_up();
    world.mutex->door = DOOR_CLAIMED;
    const int waiter = start(lock_and_tell);
    for (int losses = 0; losses < 3; losses++) {
        sleep_for(50 * MILLISECOND);
        wake_for_no_reason(waiter);
        settle();
        EXPECT(timer_left_ns(waiter) == 0 && door_crowd(world.mutex) == DOOR_CLAIMED);
    }
    for (int lapses = 0; lapses < 2; lapses++) {
        world.mutex->door = 0;
        wake_for_no_reason(waiter);
        settle();
        EXPECT(door_crowd(world.mutex) == DOOR_CLAIMED);
    }
    world.mutex->door = 0;
    sleep_for(11 * MILLISECOND);
    EXPECT(door_crowd(world.mutex) == (DOOR_CLAIMED | DOOR_CLAIMANT_IN_CROWD));
    unlock();
}

static void patience(void)
{
    gate_set_patience(MILLISECOND);
    set_up();
    start(lock_and_tell);
    settle();
    unlock();
    EXPECT(call_mutex_lock(world.mutex, the_case.row->mutex, TRYING));
    sleep_for(2 * MILLISECOND);
    unlock();
    EXPECT(!call_mutex_lock(world.mutex, the_case.row->mutex, TRYING));
}

const struct scenario mutex_turn_scenarios[] = {
    {"claim-earned", earning_a_claim, for_one_case, 0, UNDISTURBED},
    {"claim-timed", timed_claimant, for_one_case, 0, UNDISTURBED},
    {"claim-orphaned", orphaned_claim, for_one_case, 0, UNDISTURBED},
    {"claim-rivals", rival_claims, for_one_case, 0, UNDISTURBED},
    {"patience", patience, for_parked_gates, 0, UNDISTURBED},
    {0},
};
