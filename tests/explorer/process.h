/* What surrounds the entry points: start-up, steering and an observer. There is no glibc. */
#ifndef TESTS_EXPLORER_PROCESS_H
#define TESTS_EXPLORER_PROCESS_H

#include "preload/settings/shim.h"

/* Before each run. The calls in calls.h name the algorithms. */
void process_start(void);

/* For the calling thread's next wait. Any but the run's first turns steering on. */
void process_steer(const struct mutex_algorithm *algorithm);

/* Once started, `shim` is as good as constant, and reading it is no step. */
static inline bool process_is_setting(const void *address)
{
    return (uintptr_t)address - (uintptr_t)&shim < sizeof shim;
}

#endif
