/* Half the threads hold one mutex for 5 ms at a time and the others for 0.1 ms. Each rests for 1 ms
 * between its jobs. */
#include "bench/workload/workload.h"

enum {
    LONG_NS = 5000 * 1000,
    BRIEF_NS = 100 * 1000,
    REST_US = 1000,
};

static pthread_mutex_t mutex;
static uint64_t jobs, brief_jobs, brief_waits_ns;

static void prepare(void)
{
    init_mutex(&mutex);
}

static uint64_t run(struct worker *self)
{
    const bool is_brief = self->index % 2 == 0;
    uint64_t steps = 0;
    do {
        const uint64_t asked_ns = clock_ns(CLOCK_MONOTONIC);
        pthread_mutex_lock(&mutex);
        const uint64_t got_ns = clock_ns(CLOCK_MONOTONIC);
        wait_ends(self, options.timed ? asked_ns : 0);
        while (clock_ns(CLOCK_MONOTONIC) < got_ns + (is_brief ? BRIEF_NS : LONG_NS))
            work(1);
        jobs++;
        brief_jobs += is_brief;
        brief_waits_ns += is_brief ? got_ns - asked_ns : 0;
        pthread_mutex_unlock(&mutex);
        sleep_microseconds(REST_US);
        steps++;
    } while (running());
    return steps;
}

static uint64_t finish(uint64_t steps)
{
    require(jobs == steps, "the mutex lost increments");
    brief_wait_ns = (double)brief_waits_ns / (double)brief_jobs;
    return steps;
}

const struct kernel jobs_kernel = {"jobs", prepare, run, finish};
