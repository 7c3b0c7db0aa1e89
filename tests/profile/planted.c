/* Contention of known size, for figures.sh. */
#include "tests/profile/plant.h"

#include <errno.h>
#include <semaphore.h>
#include <stdlib.h>
#include <unistd.h>

pthread_mutex_t cache_lock = PTHREAD_MUTEX_INITIALIZER;
pthread_mutex_t nested_lock = PTHREAD_RECURSIVE_MUTEX_INITIALIZER_NP;
pthread_rwlock_t table_lock = PTHREAD_RWLOCK_INITIALIZER;
pthread_cond_t work_ready = PTHREAD_COND_INITIALIZER;
pthread_barrier_t phase;
sem_t tickets;

FRAME static void look_up(void *mutex)
{
    pass_through(mutex);
    KEEP_FRAME();
}

FRAME static void hold(unsigned count, unsigned ms)
{
    struct waiter waiters[3];
    pthread_mutex_lock(&cache_lock);
    for (unsigned i = 0; i < count; i++)
        start_waiter(&waiters[i], look_up, &cache_lock);
    sleep_ms(ms);
    pthread_mutex_unlock(&cache_lock);
    for (unsigned i = 0; i < count; i++)
        join_waiter(&waiters[i]);
}

FRAME static void slow_holder(void)
{
    hold(3, 40);
    KEEP_FRAME();
}

FRAME static void quick_holder(void)
{
    hold(1, 5);
    KEEP_FRAME();
}

static void blame(void)
{
    for (int i = 0; i < 2; i++) {
        slow_holder();
        quick_holder();
    }
}

FRAME static void give_up(void)
{
    pthread_mutex_lock(&cache_lock);
    for (int i = 0; i < 7; i++)
        REQUIRE(pthread_mutex_trylock(&cache_lock) == EBUSY);
    const uint64_t began = now_ns();
    const struct timespec deadline = in_ms(30);
    REQUIRE(pthread_mutex_timedlock(&cache_lock, &deadline) == ETIMEDOUT);
    REQUIRE(now_ns() - began >= 29000000);
    pthread_mutex_unlock(&cache_lock);

    static pthread_mutex_t checked_lock = PTHREAD_ERRORCHECK_MUTEX_INITIALIZER_NP;
    pthread_mutex_lock(&checked_lock);
    pthread_rwlock_wrlock(&table_lock);
    REQUIRE(pthread_mutex_lock(&checked_lock) == EDEADLK);
    REQUIRE(pthread_rwlock_rdlock(&table_lock) == EDEADLK);
    pthread_rwlock_unlock(&table_lock);
    pthread_mutex_unlock(&checked_lock);
    KEEP_FRAME();
}

FRAME static void read_table(void *lock)
{
    pthread_rwlock_rdlock(lock);
    REQUIRE(pthread_rwlock_unlock(lock) == 0);
}

FRAME static void write_table(void *lock)
{
    pthread_rwlock_wrlock(lock);
    REQUIRE(pthread_rwlock_unlock(lock) == 0);
}

static void await_work(void *cond)
{
    pthread_mutex_lock(&cache_lock);
    pthread_cond_wait(cond, &cache_lock);
    pthread_mutex_unlock(&cache_lock);
}

static void await_ticket(void *sem)
{
    sem_wait(sem);
}

static void await_phase(void *barrier)
{
    pthread_barrier_wait(barrier);
}

FRAME static void primitives(void)
{
    struct waiter first;
    struct waiter second;
    pthread_rwlock_wrlock(&table_lock);
    start_waiter(&first, read_table, &table_lock);
    start_waiter(&second, read_table, &table_lock);
    sleep_ms(10);
    pthread_rwlock_unlock(&table_lock);
    join_waiter(&first);
    join_waiter(&second);

    pthread_rwlock_rdlock(&table_lock);
    start_waiter(&first, write_table, &table_lock);
    sleep_ms(10);
    pthread_rwlock_unlock(&table_lock);
    join_waiter(&first);

    start_waiter(&first, await_work, &work_ready);
    sleep_ms(10);
    pthread_cond_broadcast(&work_ready);
    pthread_cond_destroy(&work_ready);
    join_waiter(&first);

    sem_init(&tickets, 0, 0);
    start_waiter(&first, await_ticket, &tickets);
    sleep_ms(10);
    sem_post(&tickets);
    join_waiter(&first);
    start_waiter(&first, await_ticket, &tickets);
    pthread_cancel(first.thread);
    join_waiter(&first);

    pthread_barrier_init(&phase, NULL, 2);
    start_waiter(&first, await_phase, &phase);
    sleep_ms(10);
    pthread_barrier_wait(&phase);
    join_waiter(&first);
}

FRAME static void inner_visit(void)
{
    pass_through(&nested_lock);
    KEEP_FRAME();
}

FRAME static void brief_read(void)
{
    read_table(&table_lock);
    KEEP_FRAME();
}

/* The first unlock of each lock leaves it held. */
static void overlaps(void)
{
    struct waiter waiter;
    pthread_mutex_lock(&nested_lock);
    start_waiter(&waiter, pass_through, &nested_lock);
    sleep_ms(20);
    inner_visit();
    pthread_mutex_unlock(&nested_lock);
    join_waiter(&waiter);

    pthread_rwlock_rdlock(&table_lock);
    start_waiter(&waiter, write_table, &table_lock);
    sleep_ms(20);
    brief_read();
    pthread_rwlock_unlock(&table_lock);
    join_waiter(&waiter);
}

/* Each read begins before the one before it ends, so no single hold is long. */
static void relay(void)
{
    struct waiter writer;
    pthread_rwlock_rdlock(&table_lock);
    start_waiter(&writer, write_table, &table_lock);
    for (int i = 0; i < 100; i++) {
        sleep_ms(2);
        pthread_rwlock_rdlock(&table_lock);
        pthread_rwlock_unlock(&table_lock);
    }
    pthread_rwlock_unlock(&table_lock);
    join_waiter(&writer);
}

FRAME static void make_account(pthread_mutex_t *mutex)
{
    REQUIRE(pthread_mutex_init(mutex, NULL) == 0);
}

FRAME static void make_session(pthread_mutex_t *mutex)
{
    REQUIRE(pthread_mutex_init(mutex, NULL) == 0);
}

static void reuse(void)
{
    pthread_mutex_t *mutex = malloc(sizeof *mutex);
    make_account(mutex);
    contend(mutex, 0);
    pthread_mutex_destroy(mutex);
    make_session(mutex);
    contend(mutex, 0);
    contend(mutex, 0);
    make_account(mutex); /* without a destroy */
    for (int i = 0; i < 4; i++)
        contend(mutex, 0);
    free(mutex);
}

static void hold_nested(void *mutex)
{
    pthread_mutex_lock(mutex);
    pass_through(mutex);
    sleep_ms(20);
    pthread_mutex_unlock(mutex);
}

static void holds(void)
{
    for (int i = 0; i < 1000; i++) {
        pass_through(&cache_lock);
        read_table(&table_lock);
    }
    struct waiter holder;
    start_waiter(&holder, hold_nested, &nested_lock);
    join_waiter(&holder);
}

FRAME static void from_left(void)
{
    time_out_on(&cache_lock);
    KEEP_FRAME();
}

FRAME static void from_right(void)
{
    time_out_on(&cache_lock);
    errno = 0; /* or the compiler folds the two functions into one */
    KEEP_FRAME();
}

/* Depth makes unwinding dear, so that sampling sets in on any machine. */
FRAME static void storm_at(int depth)
{
    if (depth > 0)
        storm_at(depth - 1);
    for (int i = 0; depth == 0 && i < 100000; i++) {
        from_left();
        from_left();
        from_left();
        from_right();
    }
    KEEP_FRAME();
}

static void storm(void)
{
    pthread_mutex_lock(&cache_lock);
    storm_at(50);
    pthread_mutex_unlock(&cache_lock);
}

/* A condvar wait releases a mutex, for which somebody gave up, in the middle of its own record. */
FRAME static void cond_storm_at(int depth)
{
    if (depth > 0)
        cond_storm_at(depth - 1);
    for (int i = 0; depth == 0 && i < 20000; i++) {
        time_out_on(&cache_lock);
        pthread_cond_timedwait(&work_ready, &cache_lock, &(struct timespec){-1, 0});
    }
    KEEP_FRAME();
}

static void cond_storm(void)
{
    pthread_mutex_lock(&cache_lock);
    cond_storm_at(50);
    pthread_mutex_unlock(&cache_lock);
}

int main(int argc, char **argv)
{
    (void)argc;
    static const struct scenario scenarios[] = {
        {"blame", blame},       {"give-up", give_up}, {"primitives", primitives},
        {"reuse", reuse},       {"holds", holds},     {"storm", storm},
        {"overlaps", overlaps}, {"relay", relay},     {"cond-storm", cond_storm},
        {NULL, NULL},
    };
    return run_scenario(scenarios, argv);
}
