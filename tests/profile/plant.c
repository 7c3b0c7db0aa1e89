#include "tests/profile/plant.h"

#include "../asleep.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static _Atomic uint64_t own_wait_ns;

void fail(const char *file, int line, const char *condition)
{
    fprintf(stderr, "%s:%d: failed: %s\n", file, line, condition);
    _exit(1);
}

uint64_t now_ns(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * 1000000000ULL + now.tv_nsec;
}

void sleep_ms(unsigned ms)
{
    struct timespec left = {ms / 1000, ms % 1000 * 1000000L};
    while (ms > 0 && nanosleep(&left, &left) != 0)
        continue;
}

struct timespec in_ms(unsigned ms)
{
    struct timespec at;
    clock_gettime(CLOCK_REALTIME, &at);
    const long ns = at.tv_nsec + ms * 1000000L;
    return (struct timespec){at.tv_sec + ns / 1000000000, ns % 1000000000};
}

static void *run_waiter(void *argument)
{
    struct waiter *waiter = argument;
    const uint64_t began = now_ns();
    __atomic_store_n(&waiter->tid, gettid(), __ATOMIC_SEQ_CST);
    waiter->wait(waiter->object);
    own_wait_ns += now_ns() - began;
    return NULL;
}

void start_waiter(struct waiter *waiter, void (*wait)(void *), void *object)
{
    *waiter = (struct waiter){.wait = wait, .object = object};
    pthread_attr_t smallest;
    pthread_attr_init(&smallest);
    REQUIRE(pthread_attr_setstacksize(&smallest, PTHREAD_STACK_MIN) == 0);
    REQUIRE(pthread_create(&waiter->thread, &smallest, run_waiter, waiter) == 0);
    while (!__atomic_load_n(&waiter->tid, __ATOMIC_SEQ_CST) || !is_asleep(waiter->tid))
        usleep(20);
}

void join_waiter(struct waiter *waiter)
{
    REQUIRE(pthread_join(waiter->thread, NULL) == 0);
}

FRAME void pass_through(void *mutex)
{
    errno = EDOM;
    REQUIRE(pthread_mutex_lock(mutex) == 0);
    REQUIRE(pthread_mutex_unlock(mutex) == 0);
    REQUIRE(errno == EDOM);
}

FRAME void contend_with(void (*wait)(void *), pthread_mutex_t *mutex, unsigned ms)
{
    struct waiter waiter;
    pthread_mutex_lock(mutex);
    start_waiter(&waiter, wait, mutex);
    sleep_ms(ms);
    pthread_mutex_unlock(mutex);
    join_waiter(&waiter);
}

void contend(pthread_mutex_t *mutex, unsigned ms)
{
    contend_with(pass_through, mutex, ms);
}

FRAME void time_out_on(pthread_mutex_t *mutex)
{
    const struct timespec past = {-1, 0}; /* so far back that the kernel is not asked */
    errno = EDOM;
    REQUIRE(pthread_mutex_timedlock(mutex, &past) == ETIMEDOUT);
    REQUIRE(errno == EDOM);
}

int run_scenario(const struct scenario *scenarios, char **argv)
{
    REQUIRE(argv[1]);
    while (scenarios->name && strcmp(scenarios->name, argv[1]) != 0)
        scenarios++;
    REQUIRE(scenarios->name);
    scenarios->run();
    printf("{\"own_wait_ns\": %llu}\n", (unsigned long long)own_wait_ns);
    return 0;
}
