/* Writers raise two numbers, one after the other; readers must never see them differ. */
#include "bench/workload/workload.h"

static struct {
    alignas(APART) pthread_rwlock_t lock;
    alignas(APART) volatile uint64_t first, second;
    alignas(APART) atomic_uint_fast64_t writes;
} shared;

static void prepare(void)
{
    pthread_rwlockattr_t attributes;
    pthread_rwlockattr_init(&attributes);
    if (options.writers_first)
        pthread_rwlockattr_setkind_np(&attributes, PTHREAD_RWLOCK_PREFER_WRITER_NONRECURSIVE_NP);
    pthread_rwlock_init(&shared.lock, &attributes);
    pthread_rwlockattr_destroy(&attributes);
}

static void write_once(struct worker *self)
{
    uint64_t began = wait_begins();
    pthread_rwlock_wrlock(&shared.lock);
    wait_ends(self, began);
    shared.first++;
    work(options.inside);
    sleep_if_asked();
    shared.second++;
    pthread_rwlock_unlock(&shared.lock);
}

static void read_once(struct worker *self)
{
    uint64_t began = wait_begins();
    pthread_rwlock_rdlock(&shared.lock);
    wait_ends(self, began);
    uint64_t second = shared.second;
    work(options.inside);
    require(shared.first == second, "a reader ran beside a writer");
    pthread_rwlock_unlock(&shared.lock);
}

static uint64_t run(struct worker *self)
{
    uint64_t steps = 0, writes = 0;
    uint64_t until_write = 1 + self->index * options.write_every / options.threads;
    do {
        if (--until_write) {
            read_once(self);
        } else {
            write_once(self);
            writes++;
            until_write = options.write_every;
        }
        work(options.outside);
        steps++;
    } while (running());
    shared.writes += writes;
    return steps;
}

static uint64_t finish(uint64_t steps)
{
    require(shared.first == shared.writes && shared.second == shared.writes,
            "the rwlock lost writes");
    return steps;
}

const struct kernel rwlock_kernel = {"rwlock", prepare, run, finish};
