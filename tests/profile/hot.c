/* A lock that is released up to millions of times a second, from three places, while others wait.
 * The program keeps its own books of the blame, for hot.sh. */
#include "tests/profile/plant.h"

#include <inttypes.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>

enum {
    THREADS = 6,
    RUN_MS = 1500
};

struct books {
    uint64_t count;
    uint64_t ns;
};

static pthread_mutex_t hot_mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_rwlock_t hot_rwlock = PTHREAD_RWLOCK_INITIALIZER;
static bool uses_rwlock;
static atomic_bool is_over;
static _Atomic uint64_t waiting_since[THREADS];

/* Under the lock. */
static uint64_t released_ns;
static struct books tiny, middling, rare;

static void enter(_Atomic uint64_t *since)
{
    if ((uses_rwlock ? pthread_rwlock_trywrlock(&hot_rwlock) : pthread_mutex_trylock(&hot_mutex)) ==
        0)
        return;
    *since = now_ns();
    REQUIRE((uses_rwlock ? pthread_rwlock_wrlock(&hot_rwlock) : pthread_mutex_lock(&hot_mutex)) ==
            0);
    *since = 0;
}

static void hold(_Atomic uint64_t *since, uint64_t ns, struct books *books)
{
    enter(since);
    const uint64_t until = now_ns() + ns;
    uint64_t now = 0;
    while ((now = now_ns()) < until)
        continue;
    uint64_t delay = 0;
    for (int i = 0; i < THREADS; i++) {
        const uint64_t began = waiting_since[i];
        if (began != 0 && began < now)
            delay += now - (began > released_ns ? began : released_ns);
    }
    released_ns = now;
    books->count += delay != 0;
    books->ns += delay;
    REQUIRE((uses_rwlock ? pthread_rwlock_unlock(&hot_rwlock) : pthread_mutex_unlock(&hot_mutex)) ==
            0);
}

FRAME static void tiny_hold(_Atomic uint64_t *since)
{
    hold(since, 200, &tiny);
    KEEP_FRAME();
}

FRAME static void middling_hold(_Atomic uint64_t *since)
{
    hold(since, 40000, &middling);
    KEEP_FRAME();
}

FRAME static void rare_hold(_Atomic uint64_t *since)
{
    hold(since, 6000000, &rare);
    KEEP_FRAME();
}

static void *work(void *since)
{
    for (unsigned round = 1; !is_over; round++) {
        tiny_hold(since);
        if (round % 128 == 0)
            middling_hold(since);
        if (round % 32768 == 0)
            rare_hold(since);
    }
    return NULL;
}

static void print(const char *name, struct books books, char after)
{
    printf("\"%s\": {\"count\": %" PRIu64 ", \"ns\": %" PRIu64 "}%c", name, books.count, books.ns,
           after);
}

int main(int argc, char **argv)
{
    REQUIRE(argc == 2);
    uses_rwlock = strcmp(argv[1], "rwlock") == 0;
    pthread_t threads[THREADS];
    for (int i = 0; i < THREADS; i++)
        REQUIRE(pthread_create(&threads[i], NULL, work, (void *)&waiting_since[i]) == 0);
    sleep_ms(RUN_MS);
    is_over = true;
    for (int i = 0; i < THREADS; i++)
        REQUIRE(pthread_join(threads[i], NULL) == 0);
    putchar('{');
    print("tiny_hold", tiny, ',');
    print("middling_hold", middling, ',');
    print("rare_hold", rare, '}');
    return 0;
}
