#include "bench/workload/workload.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

void fail(const char *problem)
{
    fprintf(stderr, "workload: %s\n", problem);
    exit(1);
}

/* Touches every page, so that the run takes no faults. */
void *allocate_zeroed(size_t count, size_t size)
{
    size_t bytes;
    void *memory;
    if (__builtin_mul_overflow(count, size, &bytes) || posix_memalign(&memory, APART, bytes) != 0)
        fail("out of memory");
    return memset(memory, 0, bytes);
}

void init_mutex(pthread_mutex_t *mutex)
{
    pthread_mutexattr_t attributes;
    pthread_mutexattr_init(&attributes);
    pthread_mutexattr_settype(&attributes, PTHREAD_MUTEX_ADAPTIVE_NP);
    pthread_mutex_init(mutex, options.adaptive ? &attributes : NULL);
    pthread_mutexattr_destroy(&attributes);
}

void sleep_microseconds(uint64_t microseconds)
{
    const struct timespec length = {(time_t)(microseconds / 1000000),
                                    (long)(microseconds % 1000000 * 1000)};
    nanosleep(&length, NULL);
}
