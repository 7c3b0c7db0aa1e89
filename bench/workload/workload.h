/* The benchmark's workloads: plain pthread code that knows nothing of the shim. main.c runs one
 * kernel on some threads for a while and prints what happened as JSON. */
#ifndef BENCH_WORKLOAD_WORKLOAD_H
#define BENCH_WORKLOAD_WORKLOAD_H

#include "bench/workload/histogram.h"
#include "bench/workload/support.h"

#ifdef WITH_NSYNC
#include "bench/workload/on-nsync.h"
#endif

struct options {
    uint64_t threads;
    uint64_t ms;            /* length of the run */
    uint64_t inside;        /* units of work while holding a lock */
    uint64_t outside;       /* units of work between two operations */
    uint64_t sleep_us;      /* a sleep in each operation, which the other threads wait out */
    uint64_t locks;         /* how many, where a kernel can use several */
    uint64_t write_every;   /* one operation in so many takes an rwlock for writing */
    uint64_t increments;    /* the counters stop at this many */
    uint64_t call;          /* which pair of uncontended calls */
    uint64_t writers_first; /* 1: the rwlock prefers writers */
    uint64_t adaptive;      /* 1: mutexes are PTHREAD_MUTEX_ADAPTIVE_NP */
    uint64_t alone;         /* 1: the process never starts a thread */
    uint64_t timed;         /* 1: time each wait, which slows the run down */
};

struct worker {
    alignas(APART) uint64_t index;
    uint64_t steps;
    uint64_t finished_ns;
    uint64_t cpu_ns;
    uint64_t switches;
    pthread_t thread;
    struct histogram waits;
};

struct kernel {
    const char *name;
    void (*prepare)(void);
    /* One thread's loop. Returns its number of steps. */
    uint64_t (*run)(struct worker *self);
    /* Checks the protected data against all threads' steps. Returns the number of operations. */
    uint64_t (*finish)(uint64_t steps);
};

extern const struct kernel calls_kernel, mutex_kernel, memory_kernel, rwlock_kernel,
    ping_pong_kernel, broadcast_kernel, queue_kernel, barrier_kernel, semaphore_kernel,
    counter_atomic_kernel, counter_peterson_kernel, counter_ticket_kernel, counter_mutex_kernel,
    counter_sysv_kernel, permits_kernel, jobs_kernel;

extern struct options options;
extern double bytes_per_lock; /* set by the memory kernel */
extern double brief_wait_ns;  /* by the jobs kernel: the mean */

/* Fills in `options`, and returns the kernel that is named first. Exits on a mistake. */
const struct kernel *read_arguments(char *const *arguments, const struct kernel *const *kernels,
                                    size_t count);

void init_mutex(pthread_mutex_t *mutex);

static inline void sleep_if_asked(void)
{
    if (options.sleep_us)
        sleep_microseconds(options.sleep_us);
}

static inline uint64_t wait_begins(void)
{
    return __builtin_expect(options.timed != 0, 0) ? clock_ns(CLOCK_MONOTONIC) : 0;
}

static inline void wait_ends(struct worker *self, uint64_t began)
{
    if (__builtin_expect(began != 0, 0))
        histogram_add(&self->waits, clock_ns(CLOCK_MONOTONIC) - began);
}

#endif
