/* What gets a writer in: its ticket under `phase-fair`, and the readers' courtesy on many CPUs. */
#include "lib/rwlock/courtesy.h"
#include "lib/rwlock/rwlock.h"
#include "lib/rwlock/tickets.h"
#include "lib/rwlock/turns.h"
#include "tests/explorer/cases.h"

#include <errno.h>

static struct world {
    struct rwlock *lock;
    int *data;
    int entries, entered_as[MAX_THREADS];
} world;

static bool for_tickets(void)
{
    return the_case.row->order == ORDER_PHASE_FAIR;
}

static void set_up(void)
{
    world = (struct world){.lock = object_new("rwlock", sizeof(struct rwlock)),
                           .data = object_new("data", sizeof(int))};
}

static bool lock(enum rwlock_side side, enum manner manner)
{
    if (!call_rwlock_lock(world.lock, the_case.row->rwlock, side, manner))
        return false;
    world.entered_as[self()] = ++world.entries;
    if (side == WRITERS)
        data_write(world.data, self());
    else
        data_read(world.data);
    return true;
}

static void unlock(void)
{
    call_rwlock_unlock(world.lock, the_case.row->rwlock);
}

static void write_once(void)
{
    lock(WRITERS, BLOCKING);
    unlock();
}

static void read_once(void)
{
    lock(READERS, BLOCKING);
    unlock();
}

/* Two writers wait, and the holder comes back for more. The variant is the last ticket so far. */
static void in_order(void)
{
    set_up();
    world.lock->bias_spell = UINT64_C(1) << 48 | (uint64_t)the_case.scenario->variant;
    lock(WRITERS, BLOCKING);
    for (int i = 0; i < 2; i++) {
        start(write_once);
        settle();
    }
    unlock();
    write_once();
    join_all();
    /* A spinner can run the clock past the grace while the first writer stays preempted. */
    REQUIRE((world.entered_as[1] == 2 && world.entered_as[2] == 3) || upsets() != 0 ||
                !for_parking(),
            "order: a writer overtook another");
    EXPECT(!tickets_are_out(world.lock));
}

static void write_in_time(void)
{
    EXPECT(!lock(WRITERS, TIMED));
}

/* A long hold costs nobody its place, and a timed writer has none. */
static void long_hold(void)
{
    set_up();
    lock(pick(2) == 0 ? READERS : WRITERS, BLOCKING);
    for (int i = 0; i < 3; i++) {
        start(i == 2 ? write_in_time : write_once);
        settle();
    }
    EXPECT((world.lock->state & WAITING(WRITERS)) == 3 * ONE_WAITING(WRITERS));
    sleep_for(SECOND + TURN_GRACE_NS / 2);
    EXPECT((world.lock->state & WAITING(WRITERS)) == 2 * ONE_WAITING(WRITERS));
    wake_for_no_reason(1);
    settle();
    unlock();
    join_all();
    EXPECT(world.entered_as[1] < world.entered_as[2]);
}

/* The writer with the first ticket never comes. If the variant is 1, readers keep the lock in use.
 */
static void stopped_writer(void)
{
    set_up();
    const uint32_t ticket = tickets_draw(world.lock);
    EXPECT(rwlock_try(world.lock, the_case.row->rwlock, WRITERS) == 0);
    rwlock_unlock(world.lock, the_case.row->rwlock);
    EXPECT(rwlock_try(world.lock, the_case.row->rwlock, READERS) == 0);
    rwlock_unlock(world.lock, the_case.row->rwlock);
    world.lock->state = ONE_WAITING(WRITERS);
    start(write_once);
    sleep_for(TURN_GRACE_NS / 2);
    EXPECT(world.entries == 0);
    if (the_case.scenario->variant == 1) {
        turns_dismiss(world.lock);
        lock(READERS, BLOCKING);
        sleep_for(TURN_GRACE_NS);
        unlock();
    }
    sleep_for(TURN_GRACE_NS * 3 / 4);
    EXPECT(world.entered_as[1] != 0 && tickets_await(world.lock, ticket));
    tickets_hand_in(world.lock, ticket);
    EXPECT(!tickets_are_out(world.lock));
}

/* A lock that was held at either end of the grace has not lain idle. */
static void held_at_one_end(void)
{
    set_up();
    tickets_draw(world.lock);
    world.lock->state = ONE_WAITING(WRITERS) | (pick(2) == 0 ? WRITE_HELD : 0);
    start(write_once);
    settle();
    world.lock->state ^= WRITE_HELD;
    const uint64_t tickets = world.lock->bias_spell;
    sleep_for(TURN_GRACE_NS * 3 / 2);
    EXPECT(world.lock->bias_spell == tickets &&
           rwlock_try(world.lock, the_case.row->rwlock, READERS) == EBUSY);
    end_run();
}

/* Readers draw no tickets, and under other algorithms their word means something else. */
static void no_tickets(void)
{
    set_up();
    lock(WRITERS, BLOCKING);
    start(for_tickets() ? read_once : write_once);
    settle();
    EXPECT(world.lock->bias_spell == 0);
    unlock();
    join_all();
    tickets_draw(world.lock);
    EXPECT((rwlock_attempt(world.lock, the_case.row->rwlock, WRITERS) == EBUSY) == for_tickets());
}

static bool is_asked(void)
{
    return (world.lock->state & COURTESY) != 0;
}

/* A reader that holds the lock reads again, and has to get in although the writer asks it not to.
 */
static void courtesy(void)
{
    set_up();
    set_cpu_count(5);
    world.lock->read_streak = (uint16_t)the_case.scenario->variant;
    read_once();
    lock(READERS, BLOCKING);
    start(write_once);
    start(read_once);
    sleep_for(MICROSECOND);
    goal("a request", is_asked());
    read_once();
    unlock();
    join_all();
    EXPECT(!is_asked());
}

static void requests(void)
{
    set_up();
    const struct rwlock_algorithm *const algorithm = the_case.row->rwlock;
    courtesy_ask(world.lock, true);
    EXPECT(!is_asked());
    set_cpu_count(5);
    wait_set_policy(WAIT_POLICY_PARK);
    courtesy_ask(world.lock, true);
    EXPECT(!is_asked());
    wait_set_policy(WAIT_POLICY_AUTO);

    lock(READERS, BLOCKING);
    start(write_once);
    settle();
    EXPECT(is_asked() && rwlock_attempt(world.lock, algorithm, READERS) == EBUSY);
    EXPECT(lock(READERS, TRYING));
    unlock();
    const uint64_t began_ns = clock_now_ns();
    read_once();
    EXPECT(!is_asked() && clock_now_ns() - began_ns > 20 * MICROSECOND);
    /* After a lapse, it takes a turn to ask; and a request that is served makes up for the lapse.
     */
    courtesy_ask(world.lock, false);
    send_back(1);
    settle();
    EXPECT(!is_asked());
    wake_for_no_reason(1);
    settle();
    EXPECT(is_asked());
    unlock();
    join_all();
    EXPECT(!is_asked() && world.lock->escapes == 0);

    world.lock->state = BIASED;
    EXPECT(lock(WRITERS, BLOCKING) && is_asked());
    unlock();
    lock(READERS, BLOCKING);
    start(write_in_time);
    sleep_for(2 * SECOND);
    EXPECT(!is_asked());
}

/* Only a writer asks, and only of readers that are there and that it does not hold back. */
static void no_requests(void)
{
    set_up();
    set_cpu_count(5);
    const unsigned row = pick(3);
    world.lock->preference = row == 0 ? PTHREAD_RWLOCK_PREFER_WRITER_NONRECURSIVE_NP : 0;
    world.lock->state = row == 2 ? BIASED : 0;
    lock(row == 1 ? WRITERS : READERS, BLOCKING);
    start(row == 2 ? read_once : write_once);
    settle();
    EXPECT(!is_asked());
    unlock();
}

/* A reader that does little but pause leaves the lock to others for a while. */
static void close_pauses(void)
{
    set_up();
    set_cpu_count(100);
    struct guest guests[LOBBY_ACTIVE_WAITERS + 1];
    for (int i = 0; i <= LOBBY_ACTIVE_WAITERS; i++) {
        guests[i] = (struct guest){.object = world.lock};
        lobby_may_sit(&guests[i], NULL);
    }
    allow_rescue_by_timer();
    const bool apart = pick(2) == 0;
    int pauses = 0;
    for (; pauses < 10 && !guests[0].stands; pauses++) {
        courtesy_pause(world.lock, &guests[0], NULL);
        if (apart)
            sleep_for(MILLISECOND);
        courtesy_ask(world.lock, true);
        courtesy_pause(world.lock, &guests[0], NULL);
    }
    EXPECT(pauses == (apart ? 10 : 7));
}

static bool for_parked_tickets(void)
{
    return for_tickets() && for_parking();
}

static bool for_courtesy(void)
{
    return for_defaults() && the_case.waiting->policy == WAIT_POLICY_AUTO &&
           !the_case.waiting->trained;
}

const struct scenario rwlock_writer_scenarios[] = {
    {"tickets", in_order, for_tickets, 0, SMALL},
    {"tickets-wrap", in_order, for_parked_tickets, 0xffffff, SMALL},
    {"tickets-long-hold", long_hold, for_parked_tickets, 0, UNDISTURBED},
    {"tickets-stopped", stopped_writer, for_parked_tickets, 0, UNDISTURBED},
    {"tickets-stopped-read", stopped_writer, for_parked_tickets, 1, UNDISTURBED},
    {"tickets-held", held_at_one_end, for_parked_tickets, 0, UNDISTURBED},
    {"tickets-none", no_tickets, for_parking, 0, UNDISTURBED},
    {"courtesy", courtesy, for_courtesy, 0, SMALL},
    {"courtesy-biased", courtesy, for_courtesy, UINT16_MAX, SMALL},
    {"courtesy-requests", requests, for_courtesy, 0, UNDISTURBED},
    {"courtesy-none", no_requests, for_courtesy, 0, UNDISTURBED},
    {"courtesy-close", close_pauses, for_courtesy, 0, UNDISTURBED},
    {0},
};
