/* Built twice, into libraries of one layout that differ in their names and the size of a frame. */
#include <pthread.h>

#ifdef SECOND_PLUGIN
#define PLUGIN_LOCK tan_lock
#define PLUGIN_WAIT tan_wait
#define PLUGIN_FRAME_BYTES 900
#else
#define PLUGIN_LOCK red_lock
#define PLUGIN_WAIT red_wait
#define PLUGIN_FRAME_BYTES 300
#endif

pthread_mutex_t PLUGIN_LOCK = PTHREAD_MUTEX_INITIALIZER;

__attribute__((noinline)) static void PLUGIN_WAIT(void)
{
    volatile char padding[PLUGIN_FRAME_BYTES];
    padding[0] = 0;
    const struct timespec past = {-1, padding[0]};
    padding[0] = (char)pthread_mutex_timedlock(&PLUGIN_LOCK, &past);
}

void plugin_run(void)
{
    pthread_mutex_lock(&PLUGIN_LOCK);
    PLUGIN_WAIT();
    pthread_mutex_unlock(&PLUGIN_LOCK);
}

int plugin_make(pthread_mutex_t *mutex)
{
    return pthread_mutex_init(mutex, NULL) == 0;
}
