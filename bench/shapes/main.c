/* Runs the workload that its arguments spell, checks the result, and prints it as JSON. */
#include "bench/shapes/shape.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum {
    /* What an operation is worth beside its steps, so that an empty one counts too. */
    STEPS_FOR_CALLS = 20,
    LOOK_EVERY_US = 5000,
    /* A run that is short of operations goes on for at most this many times its length. */
    LONGEST_STRETCH = 10
};

static const struct shape *const shapes[] = {
    &mutex_shape, &rwlock_shape,    &semaphore_shape, &spawn_shape, &queue_shape,
    &pool_shape,  &fork_join_shape, &barrier_shape,   &ring_shape,
};

static const struct shape *shape;
static int start_pipe[2], ready_pipe[2];
static atomic_uint_fast64_t unready;

static const struct shape *find_shape(const char *name)
{
    for (size_t i = 0; i < LENGTH(shapes); i++)
        if (strcmp(name, shapes[i]->name) == 0)
            return shapes[i];
    fprintf(stderr, "workload: '%s' is not a shape\n", name);
    exit(2);
}

static void *act(void *actor)
{
    struct actor *self = actor;
    if (atomic_fetch_sub(&unready, 1) == 1)
        close(ready_pipe[1]);
    await_closing(start_pipe[0], -1);
    shape->act(self);
    self->finished_ns = clock_ns(CLOCK_MONOTONIC);
    return NULL;
}

static void start_actors(struct actor *actors)
{
    require(pipe(start_pipe) == 0 && pipe(ready_pipe) == 0, "cannot make a pipe");
    unready = spec.threads;
    uint64_t index = 0;
    for (const struct role *role = spec.roles; role < spec.roles + spec.role_count; role++) {
        for (uint64_t i = 0; i < role->threads; i++, index++) {
            actors[index].role = role;
            actors[index].index = index;
            actors[index].random = (index + 1) * 0x9e3779b97f4a7c15;
            start_thread(&actors[index], act);
        }
    }
    await_closing(ready_pipe[0], -1);
}

static uint64_t operations_of(const struct actor *actors, const struct role *only)
{
    uint64_t sum = 0;
    for (uint64_t i = 0; i < spec.threads; i++)
        if (!only || actors[i].role == only)
            sum += atomic_load_explicit(&actors[i].operations, memory_order_relaxed);
    return sum;
}

static void let_run(const struct actor *actors, uint64_t started_ns)
{
    uint64_t latest_ns = started_ns + LONGEST_STRETCH * spec.ms * MILLION;
    close(start_pipe[1]);
    sleep_microseconds(spec.ms * 1000);
    while (operations_of(actors, NULL) < spec.least_operations &&
           clock_ns(CLOCK_MONOTONIC) < latest_ns)
        sleep_microseconds(LOOK_EVERY_US);
    time_is_up = true;
    for (uint64_t i = 0; i < spec.threads; i++)
        succeed(pthread_join(actors[i].thread, NULL));
}

/* The last nap of a background thread is not part of the run. */
static uint64_t end_of_run(const struct actor *actors)
{
    uint64_t end_ns = 0;
    for (const struct actor *actor = actors; actor < actors + spec.threads; actor++)
        if ((actor->role == spec.roles || !actor->role->pause_us) && actor->finished_ns > end_ns)
            end_ns = actor->finished_ns;
    return end_ns;
}

static void check_and_print(const struct actor *actors, uint64_t ns, uint64_t cpu_ns)
{
    struct actor all = {0};
    for (uint64_t i = 0; i < spec.threads; i++)
        add_actor(&all, &actors[i]);
    shape->check(&all);
    uint64_t operations = all.operations;
    printf("{\"operations\": %" PRIu64 ", \"work\": %" PRIu64 ", \"seconds\": %.9f, "
           "\"cpu_seconds\": %.9f, \"p99_ns\": %" PRIu64 ", \"worst_ns\": %" PRIu64
           ", \"by_role\": [",
           operations, all.steps + STEPS_FOR_CALLS * operations, (double)ns / 1e9,
           (double)cpu_ns / 1e9, histogram_percentile(&all.waits, 99), all.waits.worst_ns);
    for (uint64_t i = 0; i < spec.role_count; i++)
        printf("%s%" PRIu64, i ? ", " : "", operations_of(actors, &spec.roles[i]));
    puts("]}");
}

int main(int argc, char **argv)
{
    parse_spec(argc - 1, argv + 1);
    shape = find_shape(spec.shape);
    shape->prepare();
    struct actor *actors = allocate_zeroed(spec.threads, sizeof *actors);
    start_actors(actors);

    /* The process's clock counts short-lived threads too. It is exact while no other thread runs.
     */
    uint64_t cpu_ns = clock_ns(CLOCK_PROCESS_CPUTIME_ID);
    uint64_t started_ns = clock_ns(CLOCK_MONOTONIC);
    let_run(actors, started_ns);
    cpu_ns = clock_ns(CLOCK_PROCESS_CPUTIME_ID) - cpu_ns;
    check_and_print(actors, end_of_run(actors) - started_ns, cpu_ns);
    free(actors);
    return 0;
}
