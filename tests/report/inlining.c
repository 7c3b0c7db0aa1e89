/* One wait, two inlined calls deep, for a mutex on the heap. The inlined code has an unlikely part,
 * so that the compiler gives it a list of ranges. */
#include <pthread.h>
#include <stdlib.h>
#include <time.h>

#define INLINE static inline __attribute__((always_inline))

volatile int total;

INLINE void count(pthread_mutex_t *mutex, int amount)
{
    const struct timespec past = {0, 0};
    const int error = pthread_mutex_timedlock(mutex, &past); /* line: count */
    if (__builtin_expect(error == 0, 0))
        for (int i = 0; i < amount; i++)
            total += rand();
    total += error;
}

INLINE void tally(pthread_mutex_t *mutex)
{
    count(mutex, total); /* line: tally */
    total++;
}

__attribute__((noinline)) void visit(pthread_mutex_t *mutex);

void visit(pthread_mutex_t *mutex)
{
    tally(mutex); /* line: visit */
    total++;
}

int main(void)
{
    pthread_mutex_t *const mutex = calloc(1, sizeof(pthread_mutex_t));
    if (mutex && pthread_mutex_lock(mutex) == 0)
        visit(mutex);
    free(mutex);
    return 0;
}
