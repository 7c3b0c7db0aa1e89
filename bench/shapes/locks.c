/* Threads pick among locks. A writer raises two numbers, one at each end of its section, so
 * whoever shares the lock with it sees them differ. An actor's tally is its writes. */
#include "bench/shapes/shape.h"

#include <semaphore.h>
#include <stdlib.h>

enum {
    WORDS_IN_LINE = 8,
    PICKS_FOR_EACH_LOCK = 16
};

/* The data follows the lock, as in most programs' structures. */
struct guarded {
    alignas(APART) union {
        pthread_mutex_t mutex;
        pthread_rwlock_t rwlock;
        sem_t semaphore;
    };
    volatile uint64_t begun, ended;
    volatile uint64_t *lines;
};

static struct {
    alignas(APART) enum {
        MUTEX,
        RWLOCK,
        SEMAPHORE
    } kind;
    struct guarded *locks;
    uint32_t *picks; /* each lock's number, as often as it is popular */
} table;

static double popularity(uint64_t rank)
{
    double weight = 1;
    for (uint64_t i = 0; i < spec.skew; i++)
        weight /= (double)(rank + 1);
    return weight;
}

static void prepare_picks(void)
{
    uint64_t count = spec.locks * PICKS_FOR_EACH_LOCK, rank = 0;
    table.picks = allocate_zeroed(count, sizeof *table.picks);
    double total = 0, covered = popularity(0);
    for (uint64_t i = 0; i < spec.locks; i++)
        total += popularity(i);
    for (uint64_t i = 0; i < count; i++) {
        while (rank + 1 < spec.locks && covered < total * ((double)i + 0.5) / (double)count)
            covered += popularity(++rank);
        table.picks[i] = (uint32_t)rank;
    }
}

static void prepare_table(void)
{
    table.locks = allocate_zeroed(spec.locks, sizeof *table.locks);
    for (uint64_t i = 0; spec.lines && i < spec.locks; i++)
        table.locks[i].lines = allocate_zeroed(spec.lines * WORDS_IN_LINE, sizeof(uint64_t));
    if (spec.skew)
        prepare_picks();
}

static void prepare_mutexes(void)
{
    prepare_table();
    table.kind = MUTEX;
    pthread_mutexattr_t recursive;
    pthread_mutexattr_init(&recursive);
    pthread_mutexattr_settype(&recursive, PTHREAD_MUTEX_RECURSIVE);
    for (uint64_t i = 0; i < spec.locks; i++)
        succeed(pthread_mutex_init(&table.locks[i].mutex, spec.recursive ? &recursive : NULL));
    pthread_mutexattr_destroy(&recursive);
}

static void prepare_rwlocks(void)
{
    prepare_table();
    table.kind = RWLOCK;
    pthread_rwlockattr_t attributes;
    pthread_rwlockattr_init(&attributes);
    if (spec.writers_first)
        pthread_rwlockattr_setkind_np(&attributes, PTHREAD_RWLOCK_PREFER_WRITER_NONRECURSIVE_NP);
    for (uint64_t i = 0; i < spec.locks; i++)
        succeed(pthread_rwlock_init(&table.locks[i].rwlock, &attributes));
    pthread_rwlockattr_destroy(&attributes);
}

static void prepare_semaphores(void)
{
    prepare_table();
    table.kind = SEMAPHORE;
    for (uint64_t i = 0; i < spec.locks; i++)
        succeed(sem_init(&table.locks[i].semaphore, 0, 1));
}

static inline struct guarded *pick(struct actor *self)
{
    if (spec.skew)
        return &table.locks[table.picks[random_below(self, spec.locks * PICKS_FOR_EACH_LOCK)]];
    return &table.locks[spec.locks > 1 ? random_below(self, spec.locks) : 0];
}

/* Returns the number of writes so far, for leave(). */
static inline uint64_t enter(struct actor *self, struct guarded *lock, bool writing)
{
    uint64_t began = wait_begins();
    succeed(table.kind == MUTEX       ? pthread_mutex_lock(&lock->mutex)
            : table.kind == SEMAPHORE ? sem_wait(&lock->semaphore)
            : writing                 ? pthread_rwlock_wrlock(&lock->rwlock)
                                      : pthread_rwlock_rdlock(&lock->rwlock));
    wait_ends(self, began);
    uint64_t writes = lock->ended;
    require(lock->begun == writes, "a thread entered beside a writer");
    if (writing)
        lock->begun = writes + 1;
    for (uint64_t i = 0; i < spec.lines; i++) {
        require(lock->lines[i * WORDS_IN_LINE] == writes, "the protected data is stale");
        if (writing)
            lock->lines[i * WORDS_IN_LINE] = writes + 1;
    }
    return writes + writing;
}

static inline void leave(struct actor *self, struct guarded *lock, bool writing, uint64_t writes)
{
    require(lock->begun == writes, "a writer entered beside another thread");
    if (writing) {
        lock->ended = writes;
        self->tally++;
    }
    succeed(table.kind == MUTEX       ? pthread_mutex_unlock(&lock->mutex)
            : table.kind == SEMAPHORE ? sem_post(&lock->semaphore)
                                      : pthread_rwlock_unlock(&lock->rwlock));
}

static inline void operate(struct actor *self)
{
    bool writing = table.kind != RWLOCK || by_chance(self, self->role->writes_ppm);
    struct guarded *outer = pick(self);
    struct guarded *inner = by_chance(self, self->role->nested_ppm) ? pick(self) : outer;
    if (inner < outer) { /* one order for all, or they would deadlock */
        struct guarded *first = inner;
        inner = outer;
        outer = first;
    }
    uint64_t writes = enter(self, outer, writing);
    work_inside(self);
    if (inner != outer)
        leave(self, inner, writing, enter(self, inner, writing));
    leave(self, outer, writing, writes);
    count_operations(self, 1);
    work_outside(self);
}

static void keep_operating(struct actor *self)
{
    do
        operate(self);
    while (running());
}

static void *live_briefly(void *child)
{
    uint64_t left = spec.life;
    do
        operate(child);
    while (--left && running());
    return NULL;
}

static void keep_spawning(struct actor *self)
{
    struct actor *children = allocate_zeroed(spec.batch, sizeof *children);
    do {
        for (struct actor *child = children; child < children + spec.batch; child++) {
            *child = (struct actor){.role = self->role, .random = random_below(self, UINT32_MAX)};
            start_thread(child, live_briefly);
        }
        for (const struct actor *child = children; child < children + spec.batch; child++) {
            succeed(pthread_join(child->thread, NULL));
            add_actor(self, child);
        }
    } while (running());
    free(children);
}

static void check(const struct actor *all)
{
    uint64_t writes = 0;
    for (uint64_t i = 0; i < spec.locks; i++)
        writes += table.locks[i].ended;
    require(writes == all->tally, "writes were lost");
}

const struct shape mutex_shape = {"mutex", prepare_mutexes, keep_operating, check};
const struct shape rwlock_shape = {"rwlock", prepare_rwlocks, keep_operating, check};
const struct shape semaphore_shape = {"semaphore", prepare_semaphores, keep_operating, check};
const struct shape spawn_shape = {"spawn", prepare_mutexes, keep_spawning, check};
