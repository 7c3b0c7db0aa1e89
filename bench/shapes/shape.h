/* The shapes of generated workloads: plain pthread code that knows nothing of the shim. */
#ifndef BENCH_SHAPES_SHAPE_H
#define BENCH_SHAPES_SHAPE_H

#include "bench/shapes/spec.h"
#include "bench/workload/histogram.h"
#include "bench/workload/support.h"

struct actor {
    alignas(APART) const struct role *role;
    uint64_t index; /* among the threads of all roles */
    uint64_t random;
    _Atomic uint64_t operations; /* the main thread reads it, to know when there are enough */
    uint64_t steps;              /* of work done */
    uint64_t tally;              /* what the shape's check needs */
    uint64_t finished_ns;
    pthread_t thread;
    struct histogram waits;
};

struct shape {
    const char *name;
    void (*prepare)(void);
    void (*act)(struct actor *self);
    /* Holds the shared data against the sum of all actors. */
    void (*check)(const struct actor *all);
};

extern const struct shape mutex_shape, rwlock_shape, semaphore_shape, spawn_shape, queue_shape,
    pool_shape, fork_join_shape, barrier_shape, ring_shape;

void start_thread(struct actor *actor, void *(*body)(void *));
void add_actor(struct actor *sum, const struct actor *actor);

static inline void succeed(int result)
{
    require(result == 0, "a pthread call failed");
}

static inline uint64_t random_below(struct actor *self, uint64_t bound)
{
    self->random = next_random(self->random);
    return (self->random >> 32) * bound >> 32;
}

static inline bool by_chance(struct actor *self, uint64_t ppm)
{
    return ppm && random_below(self, MILLION) < ppm;
}

static inline void spend(struct actor *self, const struct length *length)
{
    uint64_t steps = length->least;
    if (by_chance(self, length->rare_ppm))
        steps = length->rare;
    else if (length->most > steps)
        steps += random_below(self, length->most - steps + 1);
    work(steps);
    self->steps += steps;
}

static inline void work_inside(struct actor *self)
{
    spend(self, &self->role->inside);
    if (self->role->io_us)
        sleep_microseconds(self->role->io_us);
}

static inline void work_outside(struct actor *self)
{
    spend(self, &self->role->outside);
    if (self->role->pause_us)
        sleep_microseconds(self->role->pause_us);
}

static inline void count_operations(struct actor *self, uint64_t more)
{
    uint64_t before = atomic_load_explicit(&self->operations, memory_order_relaxed);
    atomic_store_explicit(&self->operations, before + more, memory_order_relaxed);
}

static inline uint64_t wait_begins(void)
{
    return __builtin_expect(spec.timed != 0, 0) ? clock_ns(CLOCK_MONOTONIC) : 0;
}

static inline void wait_ends(struct actor *self, uint64_t began)
{
    if (__builtin_expect(began != 0, 0))
        histogram_add(&self->waits, clock_ns(CLOCK_MONOTONIC) - began);
}

#endif
