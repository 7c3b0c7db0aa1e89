/* A library that wraps syscall() and pthread_once, and counts what it sees. Its C11 threads are
 * its own, and have numbers for handles, or records that begin with the way to the scheduler. */
#include <dlfcn.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <sys/syscall.h>

static atomic_int futexes, onces;

long syscall(long number, long a, long b, long c, long d, long e, long f)
{
    futexes += number == SYS_futex;
    return ((__typeof__(syscall) *)dlsym(RTLD_NEXT, "syscall"))(number, a, b, c, d, e, f);
}

int pthread_once(pthread_once_t *once, void (*routine)(void))
{
    onces++;
    return ((__typeof__(pthread_once) *)dlsym(RTLD_NEXT, "pthread_once"))(once, routine);
}

int thrd_join(unsigned long thread, int *value)
{
    if (thread > 100)
        (*(void (**)(void))thread)();
    *value = (int)thread;
    return 0;
}

__attribute__((destructor)) static void tell(void)
{
    printf("{\"futexes\": %d, \"onces\": %d}\n", futexes, onces);
}
