/* One token goes round a ring of semaphores. An operation is one hand-off. */
#include "bench/workload/workload.h"

#include <semaphore.h>

static struct station {
    alignas(APART) sem_t arrived;
    /* The token, which the previous thread writes before it posts. */
    uint64_t hand_offs;
    bool last_lap;
} * stations;

static void prepare(void)
{
    stations = allocate_zeroed(options.threads, sizeof *stations);
    for (uint64_t i = 0; i < options.threads; i++)
        sem_init(&stations[i].arrived, 0, i == 0);
}

static uint64_t run(struct worker *self)
{
    struct station *own = &stations[self->index];
    struct station *next = &stations[(self->index + 1) % options.threads];
    uint64_t steps = 0;
    for (bool last_lap = false; !last_lap; steps++) {
        uint64_t began = wait_begins();
        require(sem_wait(&own->arrived) == 0, "sem_wait failed");
        wait_ends(self, began);
        sleep_if_asked();
        last_lap = self->index == 0 ? !running() : own->last_lap;
        next->last_lap = last_lap;
        next->hand_offs = own->hand_offs + 1;
        sem_post(&next->arrived);
    }
    return steps;
}

static uint64_t finish(uint64_t steps)
{
    require(stations[0].hand_offs == steps, "the token was lost or doubled");
    return steps;
}

const struct kernel semaphore_kernel = {"semaphore", prepare, run, finish};
