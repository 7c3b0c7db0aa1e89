/* Threads increment counters under one hot mutex, or under one of many picked at random. */
#include "bench/workload/workload.h"

static struct guarded {
    alignas(APART) pthread_mutex_t mutex;
    volatile uint64_t count;
} * counters;

static void prepare(void)
{
    counters = allocate_zeroed(options.locks, sizeof *counters);
    for (uint64_t i = 0; i < options.locks; i++)
        init_mutex(&counters[i].mutex);
}

static uint64_t run(struct worker *self)
{
    const struct options own = options;
    struct guarded *const all = counters;
    uint64_t random = self->index;
    uint64_t steps = 0;
    do {
        random = next_random(random);
        struct guarded *counter = &all[(random >> 32) * own.locks >> 32];
        uint64_t began = wait_begins();
        pthread_mutex_lock(&counter->mutex);
        wait_ends(self, began);
        uint64_t count = counter->count;
        work(own.inside);
        sleep_if_asked();
        counter->count = count + 1;
        pthread_mutex_unlock(&counter->mutex);
        work(own.outside);
        steps++;
    } while (running());
    return steps;
}

static uint64_t finish(uint64_t steps)
{
    uint64_t sum = 0;
    for (uint64_t i = 0; i < options.locks; i++)
        sum += counters[i].count;
    require(sum == steps, "the mutex lost increments");
    return steps;
}

const struct kernel mutex_kernel = {"mutex", prepare, run, finish};
