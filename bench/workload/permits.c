/* All threads share one semaphore with `locks` permits. An operation is one use of a permit. */
#include "bench/workload/workload.h"

#include <semaphore.h>

static struct {
    alignas(APART) sem_t permits;
} pool;

static void prepare(void)
{
    sem_init(&pool.permits, 0, (unsigned)options.locks);
}

static uint64_t run(struct worker *self)
{
    uint64_t steps = 0;
    do {
        uint64_t began = wait_begins();
        require(sem_wait(&pool.permits) == 0, "sem_wait failed");
        wait_ends(self, began);
        work(options.inside);
        sem_post(&pool.permits);
        work(options.outside);
        steps++;
    } while (running());
    return steps;
}

static uint64_t finish(uint64_t steps)
{
    int left = 0;
    require(sem_getvalue(&pool.permits, &left) == 0 && (uint64_t)left == options.locks,
            "a permit was lost or doubled");
    return steps;
}

const struct kernel permits_kernel = {"permits", prepare, run, finish};
