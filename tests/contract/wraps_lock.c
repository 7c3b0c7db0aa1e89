/* A library that wraps one call, and builds it partly from another that it does not wrap. */
#include <dlfcn.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <unistd.h>

static atomic_int calls;

int pthread_mutex_lock(pthread_mutex_t *mutex)
{
    calls++;
    if (pthread_mutex_trylock(mutex) == 0)
        return 0;
    return ((__typeof__(pthread_mutex_lock) *)dlsym(RTLD_NEXT, "pthread_mutex_lock"))(mutex);
}

__attribute__((destructor)) static void tell(void)
{
    if (calls)
        dprintf(STDOUT_FILENO, "saw pthread_mutex_lock %d\n", calls);
}
