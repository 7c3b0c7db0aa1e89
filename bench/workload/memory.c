/* How much the process grows when each of many locks, already in memory, is set up and used. */
#include "bench/workload/workload.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static struct pair {
    pthread_mutex_t mutex;
    pthread_rwlock_t rwlock;
} * pairs;

/* smaps_rollup counts pages, where statm gives an estimate. */
static double resident_bytes(void)
{
    FILE *file = fopen("/proc/self/smaps_rollup", "re");
    require(file, "cannot open /proc/self/smaps_rollup");
    char line[256];
    double kilobytes = 0;
    while (fgets(line, sizeof line, file))
        if (strncmp(line, "Rss:", 4) == 0)
            kilobytes = strtod(line + 4, NULL);
    fclose(file);
    require(kilobytes > 0, "/proc/self/smaps_rollup has no Rss");
    return kilobytes * 1024;
}

static void prepare(void)
{
    require(options.threads == 1, "the memory kernel needs threads=1");
    pairs = allocate_zeroed(options.locks + 1, sizeof *pairs);
}

static void use(struct pair *pair)
{
    init_mutex(&pair->mutex);
    pthread_mutex_lock(&pair->mutex);
    pthread_mutex_unlock(&pair->mutex);
    pthread_rwlock_init(&pair->rwlock, NULL);
    pthread_rwlock_rdlock(&pair->rwlock);
    pthread_rwlock_unlock(&pair->rwlock);
}

static uint64_t run(struct worker *self)
{
    (void)self;
    /* First uses page code in, which is no cost of a lock. */
    use(&pairs[options.locks]);
    resident_bytes();

    double before = resident_bytes();
    for (uint64_t i = 0; i < options.locks; i++)
        use(&pairs[i]);
    bytes_per_lock = (resident_bytes() - before) / (double)(2 * options.locks);
    return 2 * options.locks;
}

static uint64_t finish(uint64_t steps)
{
    return steps;
}

const struct kernel memory_kernel = {"memory", prepare, run, finish};
