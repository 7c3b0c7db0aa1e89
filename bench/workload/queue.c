/* A bounded queue: even threads produce, odd ones consume. An operation is one item. */
#include "bench/workload/workload.h"

enum {
    CAPACITY = 16
};

static struct {
    alignas(APART) pthread_mutex_t mutex;
    uint64_t produced, consumed, producers;
    uint64_t items[CAPACITY];
    alignas(APART) pthread_cond_t has_room;
    alignas(APART) pthread_cond_t has_items;
} queue;

static void prepare(void)
{
    require(options.threads >= 2, "the queue needs at least 2 threads");
    init_mutex(&queue.mutex);
    pthread_cond_init(&queue.has_room, NULL);
    pthread_cond_init(&queue.has_items, NULL);
    queue.producers = (options.threads + 1) / 2;
}

static uint64_t produce(struct worker *self)
{
    uint64_t steps = 0;
    do {
        uint64_t began = wait_begins();
        pthread_mutex_lock(&queue.mutex);
        while (queue.produced - queue.consumed == CAPACITY)
            pthread_cond_wait(&queue.has_room, &queue.mutex);
        wait_ends(self, began);
        queue.items[queue.produced % CAPACITY] = queue.produced;
        queue.produced++;
        pthread_cond_signal(&queue.has_items);
        pthread_mutex_unlock(&queue.mutex);
        work(options.outside);
        steps++;
    } while (running());

    pthread_mutex_lock(&queue.mutex);
    if (--queue.producers == 0)
        pthread_cond_broadcast(&queue.has_items);
    pthread_mutex_unlock(&queue.mutex);
    return steps;
}

static uint64_t consume(struct worker *self)
{
    for (uint64_t steps = 0;; steps++) {
        uint64_t began = wait_begins();
        pthread_mutex_lock(&queue.mutex);
        while (queue.produced == queue.consumed && queue.producers)
            pthread_cond_wait(&queue.has_items, &queue.mutex);
        if (queue.produced == queue.consumed) {
            pthread_mutex_unlock(&queue.mutex);
            return steps;
        }
        wait_ends(self, began);
        require(queue.items[queue.consumed % CAPACITY] == queue.consumed, "an item was damaged");
        queue.consumed++;
        pthread_cond_signal(&queue.has_room);
        pthread_mutex_unlock(&queue.mutex);
        work(options.outside);
    }
}

static uint64_t run(struct worker *self)
{
    return self->index % 2 ? consume(self) : produce(self);
}

static uint64_t finish(uint64_t steps)
{
    require(queue.produced == queue.consumed && steps == 2 * queue.consumed, "an item was lost");
    return queue.consumed;
}

const struct kernel queue_kernel = {"queue", prepare, run, finish};
