/* A program with a mutex for every way of naming one. With -DLIBRARY, a library with two more.
 * Arguments: libraries to load, then perhaps `--` and a program to become. */
#include "tests/tuning/probe.h"

#include <dlfcn.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#define SEPARATE __attribute__((noinline))

static void *take(void *mutex)
{
    pthread_mutex_lock(mutex);
    pthread_mutex_unlock(mutex);
    return NULL;
}

#ifdef LIBRARY

static pthread_mutex_t library_lock = PTHREAD_MUTEX_INITIALIZER;

void library_run(void)
{
    pthread_mutex_t *const made = malloc(sizeof(pthread_mutex_t));
    pthread_mutex_init(made, NULL);
    probe("library_lock", &library_lock, take);
    probe("library_heap", made, take);
    free(made);
}

#else

pthread_mutex_t global_lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_mutex_t static_lock = PTHREAD_RECURSIVE_MUTEX_INITIALIZER_NP;
static pthread_mutex_t shards[2];

static SEPARATE pthread_mutex_t *new_bucket(void)
{
    pthread_mutex_t *const mutex = malloc(sizeof(pthread_mutex_t));
    pthread_mutex_init(mutex, NULL);
    return mutex;
}

/* Optimised, it ends with a jump. */
SEPARATE void set_up(pthread_mutex_t *mutex)
{
    pthread_mutex_init(mutex, NULL);
}

static void *take_zeroed(void *mutex)
{
    pthread_mutex_lock(mutex);
    pthread_mutex_unlock(mutex);
    return mutex;
}

void library_run(void) __attribute__((weak));

int main(int argc, char **argv)
{
    static pthread_mutex_t *heap[3];
    heap[0] = new_bucket();
    heap[1] = malloc(sizeof(pthread_mutex_t));
    heap[2] = calloc(1, sizeof(pthread_mutex_t));
    set_up(heap[1]);
    if (getenv("IN_CHILD") && fork() != 0)
        return wait(NULL) < 0;
    probe("global_lock", &global_lock, take);
    probe("static_lock", &static_lock, take);
    probe("shard0", &shards[0], take);
    probe("shard1", &shards[1], take);
    probe("bucket", heap[0], take);
    probe("set_up", heap[1], take);
    probe("zeroed", heap[2], take_zeroed);
    if (library_run)
        library_run();
    for (int i = 1; i < argc; i++) {
        if (strcmp(argv[i], "--") == 0)
            return execv(argv[i + 1], argv + i + 1);
        void *const library = dlopen(argv[i], RTLD_NOW);
        ((void (*)(void))dlsym(library, "library_run"))();
        dlclose(library);
    }
    return 0;
}

#endif
