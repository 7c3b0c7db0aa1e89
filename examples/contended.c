/* A small cache server with a scaling problem: four workers look things up under one lock, and a
 * janitor now and then holds that lock for a whole sweep. A plain pthread program. */
#include <pthread.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

enum {
    WORKERS = 4,
    SWEEPS = 3,
    SWEEP_US = 40000,
    BETWEEN_SWEEPS_US = 60000,
    NETWORK_US = 200
};

static pthread_mutex_t cache_lock = PTHREAD_MUTEX_INITIALIZER;
static long cache_hits;

static pthread_rwlock_t config_lock = PTHREAD_RWLOCK_INITIALIZER;
static long config_version;

static atomic_bool closing;
static atomic_long requests;

__attribute__((noinline)) static void look_up(void)
{
    pthread_mutex_lock(&cache_lock);
    cache_hits++;
    pthread_mutex_unlock(&cache_lock);
    requests++;
}

__attribute__((noinline)) static long read_config(void)
{
    pthread_rwlock_rdlock(&config_lock);
    const long version = config_version;
    pthread_rwlock_unlock(&config_lock);
    return version;
}

__attribute__((noinline)) static void sweep_cache(void)
{
    pthread_mutex_lock(&cache_lock);
    usleep(SWEEP_US);
    pthread_mutex_unlock(&cache_lock);
    usleep(BETWEEN_SWEEPS_US);
}

__attribute__((noinline)) static void reload_config(void)
{
    pthread_rwlock_wrlock(&config_lock);
    usleep(SWEEP_US / 10);
    config_version++;
    pthread_rwlock_unlock(&config_lock);
    usleep(NETWORK_US);
}

static void *serve(void *unused)
{
    while (!closing && read_config() <= SWEEPS) {
        look_up();
        usleep(NETWORK_US);
    }
    return unused;
}

int main(void)
{
    pthread_t workers[WORKERS];
    for (int i = 0; i < WORKERS; i++)
        if (pthread_create(&workers[i], NULL, serve, NULL) != 0)
            return EXIT_FAILURE;
    for (int i = 0; i < SWEEPS; i++) {
        sweep_cache();
        reload_config();
    }
    closing = true;
    for (int i = 0; i < WORKERS; i++)
        pthread_join(workers[i], NULL);

    printf("served %ld requests, counted %ld\n", (long)requests, cache_hits);
    return requests == cache_hits ? EXIT_SUCCESS : EXIT_FAILURE;
}
