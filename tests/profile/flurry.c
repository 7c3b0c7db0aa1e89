/* One thread makes another wait briefly, very often, and now and then for long. The program keeps
 * its own books of the waits and the blame, for flurry.sh. */
#include "tests/profile/plant.h"

#include <inttypes.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>

enum {
    MOST_ROUNDS = 60000,
    RUN_MS = 2000,
    RARE_PERIOD = 6000,
    BRISK_ROUND_NS = 120000,
    BRISK_WAIT_NS = 12000,
    BRISK_STREAK = 1000,
};

static pthread_mutex_t flurry_mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_rwlock_t flurry_rwlock = PTHREAD_RWLOCK_INITIALIZER;
static bool uses_rwlock;
static _Atomic unsigned held, asked, done;
static _Atomic uint64_t asked_ns;
static atomic_bool is_over;
/* Brisk waits are those that a busy machine has left both brief and frequent. */
static unsigned brisk_waits;
static uint64_t waited_ns, brief_ns, longer_ns, rare_ns;

static void await(const _Atomic unsigned *step, unsigned round)
{
    /* The other thread may need this CPU. */
    for (const uint64_t patient_until = now_ns() + 100000; *step != round;)
        if (now_ns() > patient_until)
            nanosleep(&(struct timespec){0, 1000}, NULL);
}

static void leave(void)
{
    REQUIRE((uses_rwlock ? pthread_rwlock_unlock(&flurry_rwlock)
                         : pthread_mutex_unlock(&flurry_mutex)) == 0);
}

static void *wait_often(void *unused)
{
    uint64_t last_ns = 0;
    for (unsigned round = 1, streak = 0;; round++) {
        await(&held, round);
        if (is_over)
            return unused;
        asked_ns = now_ns();
        asked = round;
        REQUIRE((uses_rwlock ? pthread_rwlock_rdlock(&flurry_rwlock)
                             : pthread_mutex_lock(&flurry_mutex)) == 0);
        const uint64_t now = now_ns();
        waited_ns += now - asked_ns;
        streak = now - last_ns < BRISK_ROUND_NS ? streak + 1 : 0;
        brisk_waits +=
            round > RARE_PERIOD && streak > BRISK_STREAK && now - asked_ns < BRISK_WAIT_NS;
        last_ns = now;
        leave();
        done = round;
    }
}

static uint64_t hold(unsigned round, uint64_t ns)
{
    REQUIRE((uses_rwlock ? pthread_rwlock_wrlock(&flurry_rwlock)
                         : pthread_mutex_lock(&flurry_mutex)) == 0);
    held = round;
    await(&asked, round);
    const uint64_t since = asked_ns;
    uint64_t now = 0;
    while ((now = now_ns()) < since + ns)
        continue;
    leave();
    await(&done, round);
    return now - since;
}

FRAME static void brief_hold(unsigned round)
{
    brief_ns += hold(round, 5000);
    KEEP_FRAME();
}

FRAME static void longer_hold(unsigned round)
{
    longer_ns += hold(round, 40000);
    KEEP_FRAME();
}

FRAME static void rare_hold(unsigned round)
{
    rare_ns += hold(round, 30000000);
    KEEP_FRAME();
}

int main(int argc, char **argv)
{
    REQUIRE(argc == 2);
    uses_rwlock = strcmp(argv[1], "rwlock") == 0;
    pthread_t waiter;
    REQUIRE(pthread_create(&waiter, NULL, wait_often, NULL) == 0);
    const uint64_t until = now_ns() + RUN_MS * UINT64_C(1000000);
    unsigned round = 1;
    for (; round <= RARE_PERIOD || (round <= MOST_ROUNDS && now_ns() < until); round++)
        (round % RARE_PERIOD == 0 ? rare_hold : round % 4 == 0 ? longer_hold : brief_hold)(round);
    is_over = true;
    held = round;
    REQUIRE(pthread_join(waiter, NULL) == 0);
    printf("{\"waits\": %u, \"brisk\": %u, \"own_wait_ns\": %" PRIu64
           ", \"blame\": {\"brief_hold\": %" PRIu64 ", \"longer_hold\": %" PRIu64
           ", \"rare_hold\": %" PRIu64 "}}",
           round - 1, brisk_waits, waited_ns, brief_ns, longer_ns, rare_ns);
    return 0;
}
