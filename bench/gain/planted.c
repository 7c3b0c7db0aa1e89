/* A program whose locks can be sharded, so that the true gain from never waiting can be timed.
 * Arguments are NAME=NUMBER, from `options` below. It prints how long it took, in nanoseconds. */
#include <pthread.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

enum {
    MOST_THREADS = 64
};

/* Lengths are in steps of about a nanosecond, or in nanoseconds of sleep. */
static long threads = 4, rounds = 1000, phases = 1, serial, outside, outside_sleep, spins, pooled;
static long inside[2], inside_sleep, sharded[2];

static const struct {
    const char *name;
    long *value;
} options[] = {
    {"threads", &threads},
    {"rounds", &rounds}, /* of each thread, in each phase */
    {"phases", &phases},
    {"serial", &serial}, /* the first thread's work alone, before each phase */
    {"outside", &outside},
    {"outside_sleep", &outside_sleep},
    {"spins", &spins},   /* spin locks in place of mutexes */
    {"pooled", &pooled}, /* any thread may do any round */
    {"first", &inside[0]},
    {"first_sleep", &inside_sleep},
    {"second", &inside[1]},
    {"shard_first", &sharded[0]},
    {"shard_second", &sharded[1]},
};

struct lock {
    _Alignas(128) pthread_mutex_t mutex;
    pthread_spinlock_t spin;
};

static struct lock first, second;
static pthread_mutex_t phase_lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t phase_changed = PTHREAD_COND_INITIALIZER;
static long phases_begun, finishes;
static atomic_long rounds_taken;

static void work(long steps)
{
    unsigned long x = 1;
    for (long i = 0; i < steps; i++) {
        x = x * x + 3;
        __asm__ volatile("" : "+r"(x));
    }
}

static void sleep_for(long ns)
{
    if (ns)
        nanosleep(&(struct timespec){0, ns}, NULL);
}

static void prepare(struct lock *lock)
{
    pthread_mutex_init(&lock->mutex, NULL);
    pthread_spin_init(&lock->spin, PTHREAD_PROCESS_PRIVATE);
}

static void section(struct lock *lock, long steps, long sleep_ns)
{
    if (!steps && !sleep_ns)
        return;
    spins ? pthread_spin_lock(&lock->spin) : pthread_mutex_lock(&lock->mutex);
    work(steps);
    sleep_for(sleep_ns);
    spins ? pthread_spin_unlock(&lock->spin) : pthread_mutex_unlock(&lock->mutex);
}

static void do_phase(struct lock *own)
{
    for (long i = 0; pooled ? atomic_fetch_add(&rounds_taken, 1) < rounds * threads : i < rounds;
         i++) {
        work(outside);
        sleep_for(outside_sleep);
        section(sharded[0] ? own : &first, inside[0], inside_sleep);
        section(sharded[1] ? own : &second, inside[1], 0);
    }
}

static void await(const long *counter, long wanted)
{
    pthread_mutex_lock(&phase_lock);
    while (*counter < wanted)
        pthread_cond_wait(&phase_changed, &phase_lock);
    pthread_mutex_unlock(&phase_lock);
}

static void advance(long *counter)
{
    pthread_mutex_lock(&phase_lock);
    ++*counter;
    pthread_mutex_unlock(&phase_lock);
    pthread_cond_broadcast(&phase_changed);
}

static void *help(void *unused)
{
    struct lock own;
    prepare(&own);
    for (long phase = 1; phase <= phases; phase++) {
        await(&phases_begun, phase);
        do_phase(&own);
        advance(&finishes);
    }
    return unused;
}

static void lead(void)
{
    struct lock own;
    prepare(&own);
    for (long phase = 1; phase <= phases; phase++) {
        work(serial);
        rounds_taken = 0;
        advance(&phases_begun);
        do_phase(&own);
        await(&finishes, phase * (threads - 1));
    }
}

static bool take_option(const char *argument)
{
    for (size_t i = 0; i < sizeof options / sizeof *options; i++) {
        const size_t length = strlen(options[i].name);
        if (strncmp(argument, options[i].name, length) == 0 && argument[length] == '=') {
            *options[i].value = strtol(argument + length + 1, NULL, 10);
            return threads >= 1 && threads <= MOST_THREADS;
        }
    }
    return false;
}

static long now_ns(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * 1000000000 + now.tv_nsec;
}

int main(int argc, char **argv)
{
    for (int i = 1; i < argc; i++)
        if (!take_option(argv[i])) {
            fprintf(stderr, "bad argument: %s\n", argv[i]);
            return EXIT_FAILURE;
        }
    prepare(&first);
    prepare(&second);
    const long began_ns = now_ns();
    const long helpers = threads - 1;
    pthread_t ids[MOST_THREADS];
    for (long i = 0; i < helpers; i++)
        if (pthread_create(&ids[i], NULL, help, NULL) != 0)
            return EXIT_FAILURE;
    lead();
    for (long i = 0; i < helpers; i++)
        pthread_join(ids[i], NULL);
    printf("%ld\n", now_ns() - began_ns);
    return EXIT_SUCCESS;
}
