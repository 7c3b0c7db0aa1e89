/* Programs that wait for good, or until a test signals them, and two more that are to fail. */
#include "tests/shake/scene.h"

#include <signal.h>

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

SCENE(nobody_left, "fails")
{
    pthread_barrier_init(&never_full, NULL, 2);
    sem_init(&seldom_posted, 0, 0);
    TOGETHER(wait_in_vain, wait_in_vain, wait_in_vain);
}

SCENE(alone_in_vain, "fails")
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

static void serve_until_signal(void (*handler)(int), intptr_t form)
{
    sem_init(&seldom_posted, 0, 0);
    signal(SIGUSR1, handler);
    join(spawn(wait_in_vain, form));
}

SCENE(server_awaits_post, "fails")
{
    serve_until_signal(post, 2);
}

SCENE(server_awaits_its_end, "fails")
{
    serve_until_signal(leave, 0);
}

THREAD(wait_with_time_out)
{
    const struct timespec end = in_ms(CLOCK_REALTIME, 600000);
    LOCKED(&lock, while (pthread_cond_timedwait(&never_signalled, &lock, &end) == 0) continue);
    return NULL;
}

SCENE(long_time_out, "fails")
{
    TOGETHER(wait_with_time_out);
}

SCENE(livelock, "fails")
{
    pthread_detach(spawn(wait_in_vain, 0));
    for (;;)
        usleep(1000);
}

static int ends[2];

THREAD(write_input)
{
    pthread_setname_np(pthread_self(), "\033[2J");
    usleep(50000);
    EXPECT(write(ends[1], "", 1) == 1);
    return NULL;
}

SCENE(fails_after_input, "fails")
{
    char byte = 0;
    EXPECT(pipe(ends) == 0);
    pthread_detach(spawn(write_input, 0));
    EXPECT(read(ends[0], &byte, 1) == 0);
}

static pthread_cond_t signalled = PTHREAD_COND_INITIALIZER;
static atomic_int waiters, first_woken = -1;

THREAD(wait_in_line)
{
    LOCKED(&lock, const int place = waiters++; pthread_cond_wait(&signalled, &lock);
           first_woken = place);
    return NULL;
}

SCENE(oldest_waiter_assumed, "fails")
{
    for (int i = 0; i < 2; i++)
        pthread_detach(spawn(wait_in_line, 0));
    while (waiters < 2)
        sched_yield();
    LOCKED(&lock, pthread_cond_signal(&signalled));
    while (first_woken < 0)
        sched_yield();
    EXPECT(first_woken == 0);
}
