/* A user's program, built against the installed header. It makes one thread wait for a mutex,
 * prints the algorithm, and goes on until its input ends. With an argument it misuses the mutex. */
#include <lockshim.h>

#include <pthread.h>
#include <stdio.h>
#include <time.h>

static pthread_mutex_t subject_lock = PTHREAD_MUTEX_INITIALIZER;

static void *wait_in_vain(void *unused)
{
    struct timespec deadline;
    clock_gettime(CLOCK_REALTIME, &deadline);
    deadline.tv_sec += deadline.tv_nsec / 900000000;
    deadline.tv_nsec = (deadline.tv_nsec + 100000000) % 1000000000;
    pthread_mutex_timedlock(&subject_lock, &deadline);
    return unused;
}

int main(int argc, char **argv)
{
    (void)argv;
    pthread_t waiter;
    pthread_mutex_lock(&subject_lock);
    if (pthread_create(&waiter, NULL, wait_in_vain, NULL) != 0)
        return 1;
    pthread_join(waiter, NULL);
    pthread_mutex_unlock(&subject_lock);
    if (argc > 1)
        pthread_mutex_unlock(&subject_lock);
    do {
        const char *const algorithm = lockshim_algorithm_of("mutex");
        puts(algorithm != NULL ? algorithm : "unshimmed");
    } while (fflush(stdout) == 0 && getchar() != EOF);
    return 0;
}
