/* What the checks do as they need more room, and when they get none. */
#include "tests/checks/scenes.h"

#include <signal.h>
#include <sys/resource.h>

enum {
    CROWD = 150,
    DEEP = 300,
    PLENTY = 150000,
};

static pthread_mutex_t plenty[PLENTY];
static pthread_barrier_t everybody;
static _Atomic int arrivals;

SCENE(say_size)
{
    fprintf(stderr, "size %ld\n", status_in("/proc/self/status", "VmSize:"));
}

static void nest_and_rest(void)
{
    nest(&first, &second);
    pthread_barrier_wait(&everybody);
    pause();
}

SCENE(crowd)
{
    pthread_barrier_init(&everybody, NULL, CROWD + 1);
    for (int i = 0; i < CROWD; i++)
        start(nest_and_rest);
    pthread_barrier_wait(&everybody);
}

static void join_the_ring(void)
{
    const int seat = arrivals++;
    lock(&plenty[seat]);
    pthread_barrier_wait(&everybody);
    lock(&plenty[(seat + 1) % CROWD]);
}

SCENE(long_ring)
{
    pthread_barrier_init(&everybody, NULL, CROWD);
    for (int i = 1; i < CROWD; i++)
        start(join_the_ring);
    join_the_ring();
}

SCENE(hold_deep)
{
    for (int i = 0; i < DEEP; i++)
        EXPECT(pthread_mutex_trylock(&plenty[i]) == 0);
}

SCENE(release_deep)
{
    for (int i = 0; i < DEEP; i++)
        unlock(&plenty[i * 7 % DEEP]);
}

static void nest_under_outer(int count)
{
    for (int i = 0; i < count; i++)
        nest(&outer, &plenty[i]);
}

SCENE(many_nestings)
{
    nest_under_outer(PLENTY / 5);
}

SCENE(too_many_nestings)
{
    nest_under_outer(PLENTY);
}

SCENE(no_more_memory)
{
    /* The stack has to grow first. */
    volatile char stack[1 << 16];
    for (size_t i = 0; i < sizeof stack; i++)
        stack[i] = 0;
    EXPECT(setrlimit(RLIMIT_AS, &(struct rlimit){0, 0}) == 0);
}

static void begin_to_lock_late(void)
{
    meet();
    nest(&first, &second);
}

SCENE(no_memory_for_a_thread)
{
    struct task *task = start(begin_to_lock_late);
    no_more_memory();
    meet();
    finish(task);
}

static void keep_one(void)
{
    lock(&plenty[arrivals++]);
}

SCENE(too_many_exit_holding)
{
    for (int i = 0; i < DEEP; i++)
        in_a_thread(keep_one);
}

static void pass_second(int number)
{
    (void)number;
    arrivals++;
    about_to_block();
    nest(&second, &third);
}

static void pass_first(void)
{
    about_to_block();
    nest(&first, &third);
}

SCENE(wait_inside_a_wait)
{
    sigaction(SIGUSR1, &(struct sigaction){.sa_handler = pass_second}, NULL);
    lock(&first);
    lock(&second);
    struct task *task = start_until_blocked(pass_first);
    pthread_kill(task->thread, SIGUSR1);
    while (arrivals == 0)
        usleep(1000);
    wait_until_blocked(task);
    unlock(&second);
    unlock(&first);
    finish(task);
}
