/* The first role puts items in a bounded queue, and the other roles take them out. In a pool it
 * also waits for each batch to be done. Putting adds an item's value to the tally and taking
 * subtracts it, so all tallies sum to zero. */
#include "bench/shapes/shape.h"

#include <semaphore.h>

struct batch {
    pthread_mutex_t mutex;
    pthread_cond_t done;
    uint64_t unfinished;
};

struct item {
    uint64_t value; /* 0 tells a taker to end */
    struct batch *batch;
};

/* A count of free slots, or of full ones. */
struct supply {
    uint64_t count;
    pthread_cond_t grown;
    sem_t semaphore;
};

static struct {
    alignas(APART) pthread_mutex_t mutex;
    struct supply free, full;
    uint64_t put, taken;
    struct item *slots;
    atomic_uint_fast64_t putters;
} queue = {.mutex = PTHREAD_MUTEX_INITIALIZER};

static void prepare_supply(struct supply *supply, uint64_t count)
{
    supply->count = count;
    succeed(pthread_cond_init(&supply->grown, NULL));
    succeed(sem_init(&supply->semaphore, 0, (unsigned)count));
}

static void prepare(void)
{
    require(spec.role_count > 1, "this shape needs takers: add '+ threads=N'");
    prepare_supply(&queue.free, spec.slots);
    prepare_supply(&queue.full, 0);
    queue.slots = allocate_zeroed(spec.slots, sizeof *queue.slots);
    queue.putters = spec.roles[0].threads;
}

static void lock_and_use(struct actor *self, struct supply *supply)
{
    uint64_t began = wait_begins();
    if (spec.semaphores)
        succeed(sem_wait(&supply->semaphore));
    succeed(pthread_mutex_lock(&queue.mutex));
    while (!spec.semaphores && !supply->count)
        succeed(pthread_cond_wait(&supply->grown, &queue.mutex));
    wait_ends(self, began);
    require(supply->count > 0, "a semaphore let too many threads pass");
    supply->count--;
    work_inside(self);
}

static void grow_and_unlock(struct supply *supply)
{
    supply->count++;
    if (!spec.semaphores && !spec.signal_after)
        succeed(pthread_cond_signal(&supply->grown));
    succeed(pthread_mutex_unlock(&queue.mutex));
    if (spec.semaphores)
        succeed(sem_post(&supply->semaphore));
    else if (spec.signal_after)
        succeed(pthread_cond_signal(&supply->grown));
}

static void put(struct actor *self, uint64_t value, struct batch *batch)
{
    lock_and_use(self, &queue.free);
    queue.slots[queue.put++ % spec.slots] = (struct item){value, batch};
    grow_and_unlock(&queue.full);
    self->tally += value;
}

static void finish_task(struct batch *batch)
{
    succeed(pthread_mutex_lock(&batch->mutex));
    if (--batch->unfinished == 0)
        succeed(pthread_cond_signal(&batch->done));
    succeed(pthread_mutex_unlock(&batch->mutex));
}

static void keep_taking(struct actor *self)
{
    for (;;) {
        lock_and_use(self, &queue.full);
        struct item item = queue.slots[queue.taken++ % spec.slots];
        grow_and_unlock(&queue.free);
        if (!item.value)
            return;
        self->tally -= item.value;
        work_outside(self);
        count_operations(self, 1);
        if (item.batch)
            finish_task(item.batch);
    }
}

static void put_one(struct actor *self)
{
    put(self, 1 + random_below(self, MILLION), NULL);
    count_operations(self, 1);
}

/* The batch lives on the stack and is destroyed at once, as a future or a latch is. */
static void put_batch_and_wait(struct actor *self)
{
    struct batch batch = {PTHREAD_MUTEX_INITIALIZER, PTHREAD_COND_INITIALIZER, spec.batch};
    for (uint64_t i = 0; i < spec.batch; i++)
        put(self, 1 + random_below(self, MILLION), &batch);
    uint64_t began = wait_begins();
    succeed(pthread_mutex_lock(&batch.mutex));
    while (batch.unfinished)
        succeed(pthread_cond_wait(&batch.done, &batch.mutex));
    succeed(pthread_mutex_unlock(&batch.mutex));
    wait_ends(self, began);
    succeed(pthread_cond_destroy(&batch.done));
    succeed(pthread_mutex_destroy(&batch.mutex));
    count_operations(self, 1);
}

static void act(struct actor *self, void (*offer)(struct actor *))
{
    if (self->role != spec.roles) {
        keep_taking(self);
        return;
    }
    do {
        work_outside(self);
        offer(self);
    } while (running());
    if (atomic_fetch_sub(&queue.putters, 1) == 1)
        for (uint64_t i = self->role->threads; i < spec.threads; i++)
            put(self, 0, NULL);
}

static void act_in_queue(struct actor *self)
{
    act(self, put_one);
}

static void act_in_pool(struct actor *self)
{
    act(self, put_batch_and_wait);
}

static void check(const struct actor *all)
{
    require(all->tally == 0 && queue.put == queue.taken, "items were lost or taken twice");
}

const struct shape queue_shape = {"queue", prepare, act_in_queue, check};
const struct shape pool_shape = {"pool", prepare, act_in_pool, check};
