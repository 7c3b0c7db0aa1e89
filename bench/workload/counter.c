/* The classic exercise: threads share out a fixed number of increments of one counter, guarded in
 * five ways. Peterson's and the ticket lock are the bare textbook ones, which only spin. */
#include "bench/workload/workload.h"

#include <stdlib.h>
#include <sys/sem.h>

static struct {
    alignas(APART) atomic_uint_fast64_t count;
    alignas(APART) atomic_bool interested[2];
    atomic_uint_fast64_t last_to_ask;
    atomic_uint next_ticket, now_serving;
    pthread_mutex_t mutex;
} shared;

static int semaphore_set;

/* A load and a store, so that a broken lock loses increments. */
static void increment(void)
{
    uint64_t count = atomic_load_explicit(&shared.count, memory_order_relaxed);
    atomic_store_explicit(&shared.count, count + 1, memory_order_relaxed);
}

static void with_atomic_add(uint64_t self)
{
    (void)self;
    shared.count++;
}

static void with_peterson(uint64_t self)
{
    shared.interested[self] = true;
    shared.last_to_ask = self;
    while (shared.interested[1 - self] && shared.last_to_ask == self)
        continue;
    increment();
    atomic_store_explicit(&shared.interested[self], false, memory_order_release);
}

static void with_ticket(uint64_t self)
{
    (void)self;
    unsigned ticket = shared.next_ticket++;
    while (shared.now_serving != ticket)
        continue;
    increment();
    atomic_store_explicit(&shared.now_serving, ticket + 1, memory_order_release);
}

static void with_mutex(uint64_t self)
{
    (void)self;
    pthread_mutex_lock(&shared.mutex);
    increment();
    pthread_mutex_unlock(&shared.mutex);
}

static void change_semaphore(short change)
{
    require(semop(semaphore_set, &(struct sembuf){.sem_op = change}, 1) == 0, "semop failed");
}

static void with_sysv(uint64_t self)
{
    (void)self;
    change_semaphore(-1);
    increment();
    change_semaphore(1);
}

static void prepare(void)
{
    init_mutex(&shared.mutex);
}

static void prepare_peterson(void)
{
    require(options.threads <= 2, "Peterson's lock is for 2 threads");
}

static void remove_semaphore(void)
{
    semctl(semaphore_set, 0, IPC_RMID);
}

static void prepare_sysv(void)
{
    semaphore_set = semget(IPC_PRIVATE, 1, 0600);
    require(semaphore_set >= 0, "cannot make a System V semaphore");
    atexit(remove_semaphore);
    change_semaphore(1);
}

static inline uint64_t count_with(void (*guarded_increment)(uint64_t), const struct worker *self)
{
    const uint64_t share = (options.increments + self->index) / options.threads;
    uint64_t steps = 0;
    for (; steps < share && (steps == 0 || running()); steps++)
        guarded_increment(self->index);
    return steps;
}

static uint64_t finish(uint64_t steps)
{
    require(shared.count == steps, "the counter lost increments");
    return steps;
}

#define COUNTER_KERNEL(name, preparation, guarded_increment)                                  \
    static uint64_t run_##name(struct worker *self)                                           \
    {                                                                                         \
        return count_with(guarded_increment, self);                                           \
    }                                                                                         \
    const struct kernel counter_##name##_kernel = {"counter-" #name, preparation, run_##name, \
                                                   finish}

COUNTER_KERNEL(atomic, prepare, with_atomic_add);
COUNTER_KERNEL(peterson, prepare_peterson, with_peterson);
COUNTER_KERNEL(ticket, prepare, with_ticket);
COUNTER_KERNEL(mutex, prepare, with_mutex);
COUNTER_KERNEL(sysv, prepare_sysv, with_sysv);
