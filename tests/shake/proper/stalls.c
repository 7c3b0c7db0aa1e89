/* Programs in which every thread waits, for `lockshim check`. */
#include "tests/shake/scene.h"

#include <signal.h>
#include <sys/time.h>

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t never_signalled = PTHREAD_COND_INITIALIZER;
static pthread_barrier_t never_full;
static sem_t seldom_posted;

THREAD(wait_in_vain)
{
    if (argument == NULL)
        LOCKED(&lock, for (;;) pthread_cond_wait(&never_signalled, &lock));
    else if (argument == (void *)1)
        pthread_barrier_wait(&never_full);
    else
        sem_wait(&seldom_posted);
    return NULL;
}

SCENE(nobody_left, "idle")
{
    pthread_barrier_init(&never_full, NULL, 2);
    sem_init(&seldom_posted, 0, 0);
    TOGETHER(wait_in_vain, wait_in_vain, wait_in_vain);
}

SCENE(alone_in_vain, "idle")
{
    puts("waiting");
    wait_in_vain(NULL);
}

static void post(int signal)
{
    (void)signal;
    sem_post(&seldom_posted);
}

static void leave(int signal)
{
    (void)signal;
    _exit(0);
}

static void serve_until_alarm(void (*handler)(int), intptr_t form)
{
    sem_init(&seldom_posted, 0, 0);
    signal(SIGALRM, handler);
    alarm(4);
    join(spawn(wait_in_vain, form));
}

SCENE(server_awaits_post, "idle")
{
    serve_until_alarm(post, 2);
}

SCENE(server_awaits_its_end, "idle")
{
    serve_until_alarm(leave, 0);
}

THREAD(wait_with_time_out)
{
    const struct timespec end = in_ms(CLOCK_REALTIME, 4000);
    LOCKED(&lock, while (pthread_cond_timedwait(&never_signalled, &lock, &end) == 0) continue);
    return NULL;
}

SCENE(long_time_out, "idle")
{
    TOGETHER(wait_with_time_out);
}

SCENE(livelock, "idle")
{
    pthread_detach(spawn(wait_in_vain, 0));
    for (;;)
        usleep(1000);
}
