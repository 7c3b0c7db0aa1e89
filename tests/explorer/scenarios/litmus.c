/* Each isolates one ordering or re-check, whose loss the larger scenarios would show only with many
 * deviations, or on a weaker machine than this one. */
#include "lib/cond/morph.h"
#include "lib/mutex/gate.h"
#include "lib/mutex/mutex.h"
#include "lib/rwlock/bias.h"
#include "lib/storage/pool.h"
#include "lib/wait/visitors.h"
#include "tests/explorer/cases.h"
#include "tests/explorer/machine/program_order.h"
#include "tests/explorer/machine/scheduler.h"

#define PAGE 4096

/* A broadcast is put off only if the mutex shares the condvar's page. */
struct monitor {
    struct cond cond;
    struct mutex mutex, other_mutex;
};

static struct world {
    struct mutex *mutex;
    int *data;
    struct sem *sem;
    struct monitor *monitor;
    uint64_t spent_at_step;
} world;

static void set_up(void)
{
    gate_set_patience(0);
    world = (struct world){.mutex = mutex_new(PTHREAD_MUTEX_NORMAL),
                           .data = object_new("data", sizeof(int))};
}

static void lock(void)
{
    call_mutex_lock(world.mutex, default_mutex(), BLOCKING);
}

static void catch_up(void)
{
    const unsigned calls = futex_call_count();
    word_catch_up(world.mutex);
    const bool woke = futex_call_count() != calls;
    goal("a wake-up that was put off", woke);
    if (woke)
        EXPECT(data_read(world.data) == 1);
}

/* A wake-up that came before the change could miss a thread on its way to sleep. And if the look at
 * the word overtook the record, an unlock could miss the record. */
static void put_off_in_order(void)
{
    set_up();
    lock();
    word_mark_contended(world.mutex);
    start(catch_up);
    data_write(world.data, 1);
    program_order_begin();
    EXPECT(word_put_off(world.mutex, world.data));
    program_order_end();
    join_all();
}

/* Otherwise the reader could still find the bias, and its revoker stop short of the new row. */
static void row_dealt_in_order(void)
{
    program_order_begin();
    rows_prepare(&(struct rwlock){0});
    program_order_end();
}

static void write_and_post(void)
{
    data_write(world.data, 1);
    sem_futex.post(world.sem);
}

/* A poster that may leave the waking to an earlier one has to see that one in the wakers' count. */
static void posters_in_order(void)
{
    set_up();
    world.sem = object_new("sem", sizeof *world.sem);
    world.sem->state = UINT64_C(1) << 32; /* one sleeper */
    start(write_and_post);
    settle();
    sem_futex.post(world.sem);
    EXPECT(data_read(world.data) == 1);
}

static void add_one_and_unlock(void)
{
    data_write(world.data, data_read(world.data) + 1);
    call_mutex_unlock(world.mutex);
}

static void try_in_handler(void)
{
    EXPECT(call_mutex_lock(world.mutex, default_mutex(), TRYING));
    add_one_and_unlock();
}

static void lone_thread_and_handler(void)
{
    set_up();
    treat_threads_as_handlers();
    start(try_in_handler);
    lock();
    add_one_and_unlock();
    settle();
    lock();
    EXPECT(data_read(world.data) == 2);
}

static void pass_by_ticket(void)
{
    mutex_wait(world.mutex, &mutex_ticket, NULL);
}

/* A reset that landed late would wipe out the second thread's ticket. */
static void gate_reset_in_order(void)
{
    set_up();
    mutex_wait(world.mutex, &mutex_mcs, NULL);
    goal_bits("a gate changing hands", &world.mutex->door, DOOR_RESETTING);
    declare_stores_ordered(&world.mutex->gate);
    start(pass_by_ticket);
    start(pass_by_ticket);
    settle();
    end_run();
}

static void pass_by_clh(void)
{
    mutex_wait(world.mutex, &mutex_clh, NULL);
}

/* The first waiter gets the pool's last block. The second, if refused, leaves the queue alone. */
static void refused_behind_a_waiter(void)
{
    set_up();
    lock();
    set_quiet(true);
    for (int block = 1; block < PAGE / (2 * CACHE_LINE); block++)
        pool_take_line(world.mutex);
    set_quiet(false);
    start(pass_by_clh);
    settle();
    const bool queued = world.mutex->gate != 0;
    start(pass_by_clh);
    settle();
    goal("a refusal behind a waiter", queued && memory_was_refused());
    EXPECT(!queued || world.mutex->gate != 0);
    end_run();
}

/* The caller holds the recorded mutex, and there is credit for one broadcast. */
static struct cond *set_up_broadcast(void)
{
    char *const memory = object_new("pages", (size_t)2 * PAGE);
    struct monitor *const monitor = (struct monitor *)(memory + PAGE - (uintptr_t)memory % PAGE);
    world = (struct world){.mutex = &monitor->mutex, .monitor = monitor};
    monitor->cond.mutex = world.mutex;
    monitor->cond.morphing = 1;
    lock();
    return &monitor->cond;
}

static void arrive_with_other_mutex(void)
{
    struct cond *const cond = &world.monitor->cond;
    set_quiet(true);
    morph_arrive(cond, &world.monitor->other_mutex, visitors_enter(&cond->visitors) == 0);
    set_quiet(false);
}

/* The waiters have gone, and a new one must not be left to the unlock of a mutex not its own. */
static void mutex_changes_under_broadcast(void)
{
    struct cond *const cond = set_up_broadcast();
    start(arrive_with_other_mutex);
    EXPECT(morph_prepare(cond) == NULL || upsets() != 0);
}

static void spend_credit(void)
{
    world.monitor->cond.morphing = 0;
    world.spent_at_step = steps_taken;
}

/* Credit that is spent twice borrows from the bit that forbids morphing. */
static void credit_goes_under_broadcast(void)
{
    struct cond *const cond = set_up_broadcast();
    visitors_enter(&cond->visitors);
    start(spend_credit);
    const uint64_t first_look = steps_taken + 1;
    const bool declined = morph_prepare(cond) == NULL;
    goal("a second look that finds the credit gone",
         declined && world.spent_at_step > first_look && upsets() == 0);
}

const struct scenario litmus_scenarios[] = {
    {"put-off-order", put_off_in_order, for_one_case, 0, SMALL},
    {"row-order", row_dealt_in_order, for_one_case, 0, UNDISTURBED},
    {"poster-order", posters_in_order, for_one_case, 0, UNDISTURBED},
    {"handler-order", lone_thread_and_handler, for_one_case, 0, UNDISTURBED},
    {"reset-order", gate_reset_in_order, for_one_case, 0, LARGE},
    {"refused-node", refused_behind_a_waiter, for_one_case, 0, LARGE},
    {"morph-mutex-changes", mutex_changes_under_broadcast, for_one_case, 0, SMALL},
    {"morph-credit-goes", credit_goes_under_broadcast, for_one_case, 0, SMALL},
    {0},
};
