/* Locks that go on and off beats (preload/observers/profile/beats.h), for beats.sh. */
#include "tests/profile/plant.h"

#include <inttypes.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>

enum {
    THREADS = 4,
    RUN_MS = 1000,
    /* Each is hot for a moment, and off beats again before its next turn. */
    SHARDS = 512,
    SHARD_TURN_NS = 250 * 1000,
    RELAYS = 4,
    QUICK_READS = 20000,
    SLOW_READS = 60,
    SLOW_READ_NS = 2 * 1000 * 1000,
};

static pthread_mutex_t shards[SHARDS];
static pthread_mutex_t hot_mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_rwlock_t hot_rwlock = PTHREAD_RWLOCK_INITIALIZER;
static atomic_bool is_over;
static uint64_t releases; /* under hot_mutex */

static void work_for(uint64_t ns)
{
    for (const uint64_t until = now_ns() + ns; now_ns() < until;)
        continue;
}

static void run_threads(void *(*work)(void *))
{
    pthread_t threads[THREADS];
    for (int i = 0; i < THREADS; i++)
        REQUIRE(pthread_create(&threads[i], NULL, work, NULL) == 0);
    sleep_ms(RUN_MS);
    is_over = true;
    for (int i = 0; i < THREADS; i++)
        REQUIRE(pthread_join(threads[i], NULL) == 0);
}

/* Waits that give up at once need no second CPU to come by the hundred in each beat. */
static void wandering(void)
{
    const uint64_t until = now_ns() + RUN_MS * UINT64_C(1000000);
    for (uint64_t now = 0; (now = now_ns()) < until;) {
        pthread_mutex_t *const shard = &shards[now / SHARD_TURN_NS % SHARDS];
        pthread_mutex_lock(shard);
        time_out_on(shard);
        pthread_mutex_unlock(shard);
    }
}

static void *hammer(void *unused)
{
    while (!is_over) {
        pthread_mutex_lock(&hot_mutex);
        work_for(200);
        pthread_mutex_unlock(&hot_mutex);
    }
    return unused;
}

static void reborn(void)
{
    run_threads(hammer);
    REQUIRE(pthread_mutex_destroy(&hot_mutex) == 0);
    REQUIRE(pthread_mutex_init(&hot_mutex, NULL) == 0);
    contend(&hot_mutex, 1);
}

/* The checks cannot take such a hold off their list inline. */
static void *unlock_out_of_order(void *unused)
{
    pthread_mutex_t inner = PTHREAD_MUTEX_INITIALIZER;
    while (!is_over) {
        pthread_mutex_lock(&hot_mutex);
        pthread_mutex_lock(&inner);
        work_for(200);
        releases++;
        pthread_mutex_unlock(&hot_mutex);
        pthread_mutex_unlock(&inner);
    }
    return unused;
}

static void unnested(void)
{
    run_threads(unlock_out_of_order);
    printf("{\"releases\": %" PRIu64 "}\n", releases);
}

static void write_once(void *lock)
{
    pthread_rwlock_wrlock(lock);
    pthread_rwlock_unlock(lock);
}

/* One thread plays the whole relay, so the writer starves until the last read and no longer. The
 * last reads are slow, so that to miss a few of their releases makes one seem long. */
static void relay(void)
{
    uint64_t longest_ns = 0;
    for (int round = 0; round < RELAYS; round++) {
        struct waiter writer;
        pthread_rwlock_rdlock(&hot_rwlock);
        start_waiter(&writer, write_once, &hot_rwlock);
        uint64_t handed_over_ns = 0;
        for (int read = 0; read < QUICK_READS + SLOW_READS; read++) {
            pthread_rwlock_rdlock(&hot_rwlock);
            work_for(read < QUICK_READS ? 0 : SLOW_READ_NS);
            handed_over_ns = now_ns();
            pthread_rwlock_unlock(&hot_rwlock);
        }
        pthread_rwlock_unlock(&hot_rwlock);
        const uint64_t last_turn_ns = now_ns() - handed_over_ns;
        longest_ns = last_turn_ns > longest_ns ? last_turn_ns : longest_ns;
        join_waiter(&writer);
    }
    printf("{\"longest_ns\": %" PRIu64 "}\n", longest_ns);
}

int main(int argc, char **argv)
{
    REQUIRE(argc == 2);
    static const struct scenario scenarios[] = {
        {"wandering", wandering}, {"reborn", reborn}, {"unnested", unnested}, {"relay", relay}, {0},
    };
    return run_scenario(scenarios, argv);
}
