/* What the fixed workloads and the generated ones share. */
#ifndef BENCH_WORKLOAD_SUPPORT_H
#define BENCH_WORKLOAD_SUPPORT_H

#include <pthread.h>
#include <stdalign.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <time.h>

#define LENGTH(array) (sizeof(array) / sizeof((array)[0]))

/* Two cache lines, since CPUs fetch them in pairs. */
#define APART 128

extern atomic_bool time_is_up;

_Noreturn void fail(const char *problem);
void *allocate_zeroed(size_t count, size_t size);
void sleep_microseconds(uint64_t microseconds);
/* Closing a pipe announces an event without any primitive under test. */
void await_closing(int fd, int timeout_ms);

static inline void require(bool holds, const char *problem)
{
    if (!holds)
        fail(problem);
}

static inline bool running(void)
{
    return !atomic_load_explicit(&time_is_up, memory_order_relaxed);
}

static inline uint64_t clock_ns(clockid_t clock)
{
    struct timespec now;
    clock_gettime(clock, &now);
    return (uint64_t)now.tv_sec * 1000000000 + (uint64_t)now.tv_nsec;
}

static inline uint64_t next_random(uint64_t state)
{
    return state * 6364136223846793005 + 1442695040888963407;
}

/* A unit is a dependent multiplication and addition: about four cycles, and no memory traffic. */
static inline void work(uint64_t units)
{
    uint64_t state = units;
    for (uint64_t i = 0; i < units; i++) {
        state = next_random(state);
        __asm__ volatile("" : "+r"(state));
    }
}

#endif
