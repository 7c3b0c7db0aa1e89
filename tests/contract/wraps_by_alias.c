/* A library that wraps some calls, and reaches glibc through their __pthread_* aliases. */
#include "compat/versions.h"

#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <unistd.h>

#define WRAP(name, parameters, ...)                                        \
    __typeof__(name) alias_of_##name;                                      \
    __asm__(".symver alias_of_" #name ", __" #name "@" VERSION_FIRST);     \
    static atomic_int calls_of_##name;                                     \
    int name parameters                                                    \
    {                                                                      \
        calls_of_##name++;                                                 \
        return alias_of_##name(__VA_ARGS__);                               \
    }                                                                      \
    __attribute__((destructor)) static void tell_of_##name(void)           \
    {                                                                      \
        if (calls_of_##name)                                               \
            dprintf(STDOUT_FILENO, "saw " #name " %d\n", calls_of_##name); \
    }

WRAP(pthread_mutex_init, (pthread_mutex_t * mutex, const pthread_mutexattr_t *attributes), mutex,
     attributes)
WRAP(pthread_mutex_lock, (pthread_mutex_t * mutex), mutex)
WRAP(pthread_rwlock_unlock, (pthread_rwlock_t * lock), lock)
