/* Two orders in one thread, as a program or as a plug-in. With an argument, two threads race. */
#include <dlfcn.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stddef.h>
#include <unistd.h>

int pair(int races);

#ifndef HOST
static pthread_mutex_t locks[2] = {PTHREAD_MUTEX_INITIALIZER, PTHREAD_MUTEX_INITIALIZER};
static atomic_int holding;

static void *both(void *is_backwards)
{
    pthread_mutex_lock(&locks[is_backwards != NULL]);
    holding++;
    for (int ms = 0; ms < 300 && holding < 2; ms++)
        usleep(1000);
    pthread_mutex_lock(&locks[is_backwards == NULL]);
    pthread_mutex_unlock(&locks[0]);
    pthread_mutex_unlock(&locks[1]);
    return NULL;
}

int pair(int races)
{
    pthread_t other = 0;
    holding = races ? 0 : 2;
    pthread_create(&other, NULL, both, &other);
    if (!races)
        pthread_join(other, NULL);
    both(NULL);
    return races ? pthread_join(other, NULL) : 0;
}
#endif

int main(int argc, char **argv)
{
    (void)argv;
#ifdef HOST
    int (*const run)(int) = (int (*)(int))dlsym(dlopen("./plug in.so", RTLD_NOW), "pair");
    return run(argc > 1);
#else
    return pair(argc > 1);
#endif
}
