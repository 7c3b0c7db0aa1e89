#include "tests/tuning/probe.h"

#include "lib/algorithms.h"
#include "lib/mutex/door.h"

#include <stdio.h>
#include <unistd.h>

const char *gate_of(pthread_mutex_t *mutex)
{
#define NAME(symbol, name, ...) name,
    static const char *const names[] = {"none", MUTEX_ALGORITHMS(NAME) "plug-in"};
    const uint64_t door = door_read((struct mutex *)mutex);
    return names[door & DOOR_QUEUED_MASK ? (door & DOOR_ALGORITHM_MASK) >> DOOR_ALGORITHM_SHIFT
                                         : 0];
}

void probe(const char *label, pthread_mutex_t *mutex, void *(*take)(void *))
{
    pthread_t waiter;
    pthread_mutex_lock(mutex);
    pthread_create(&waiter, NULL, take, mutex);
    while (atomic_load(&((struct mutex *)mutex)->word) != 2)
        usleep(100);
    printf("%s=%s\n", label, gate_of(mutex));
    fflush(stdout);
    pthread_mutex_unlock(mutex);
    pthread_join(waiter, NULL);
}
