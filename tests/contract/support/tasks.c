#include "tasks.h"

#include "expect.h"
#include "rows.h"

#include <fcntl.h>
#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

enum {
    POLL = 20 * MICROSECOND,
    CROWD_TIME = 15 * MILLISECOND,
    CROWD_LEAST_ROUNDS = 8
};

size_t task_stack_size = (size_t)256 * 1024;
static _Thread_local struct task *this_task;

long now_ns(clockid_t clock)
{
    struct timespec now;
    OK(clock_gettime(clock, &now));
    return now.tv_sec * SECOND + now.tv_nsec;
}

struct timespec deadline_in(clockid_t clock, long nanoseconds)
{
    long deadline = now_ns(clock) + nanoseconds;
    return (struct timespec){deadline / SECOND, deadline % SECOND};
}

void nap(long nanoseconds)
{
    nanosleep(&(struct timespec){nanoseconds / SECOND, nanoseconds % SECOND}, NULL);
}

void await_value(const atomic_int *variable, int value)
{
    while (*variable < value)
        nap(POLL);
}

static void *task_main(void *argument)
{
    struct task *task = this_task = argument;
    task->tid = gettid();
    errno = ERRNO_MARK;
    task->result = task->call(task->argument);
    task->errno_after = errno;
    task->done = true;
    return NULL;
}

void task_start(struct task *task, task_call *call, void *argument)
{
    *task = (struct task){.call = call, .argument = argument};
    pthread_attr_t attributes;
    OK(pthread_attr_init(&attributes));
    OK(pthread_attr_setstacksize(&attributes, task_stack_size));
    OK(pthread_create(&task->thread, &attributes, task_main, task));
    OK(pthread_attr_destroy(&attributes));
}

/* Leaves `text` empty when the thread is gone. */
static void read_thread_file(pid_t process, pid_t thread, const char *name, char *text, size_t size)
{
    char path[64];
    (void)snprintf(path, sizeof path, "/proc/%d/task/%d/%s", process, thread, name);
    text[0] = '\0';
    int file = open(path, O_RDONLY);
    if (file < 0)
        return;
    ssize_t length = read(file, text, size - 1);
    text[length > 0 ? length : 0] = '\0';
    close(file);
}

bool thread_sleeps(pid_t process, pid_t thread)
{
    char text[128];
    read_thread_file(process, thread, "stat", text, sizeof text);
    const char *name_end = strrchr(text, ')');
    return name_end && name_end[2] == 'S';
}

bool task_is_parked(const struct task *task)
{
    return task->tid && thread_sleeps(getpid(), task->tid) && !task->done;
}

bool task_parks(struct task *task)
{
    /* A wrapper puts threads to sleep for its own reasons, though not for long. */
    int samples_needed = wrapped() ? 40 : 2;
    for (int samples = 0; samples < samples_needed && !task->done;) {
        nap(wrapped() ? 10 * POLL : POLL);
        samples = task_is_parked(task) ? samples + 1 : 0;
    }
    return !task->done;
}

void task_block(struct task *task, task_call *call, void *argument)
{
    task_start(task, call, argument);
    if (!task_parks(task))
        FAIL("a call that had to block returned %d", task->result);
}

int task_finish(struct task *task)
{
    void *status;
    OK(pthread_join(task->thread, &status));
    return task->done ? task->result : TASK_CANCELLED;
}

int elsewhere(task_call *call, void *argument)
{
    struct task task;
    task_start(&task, call, argument);
    return task_finish(&task);
}

const void *task_parked_at(struct task *task)
{
    for (;;) {
        EXPECT(task_parks(task));
        char text[256];
        read_thread_file(getpid(), task->tid, "syscall", text, sizeof text);
        EXPECT(text[0]);
        void *address;
        const char *last_field = strrchr(text, ' ');
        if (last_field && text[0] != '-' && sscanf(last_field, "%p", &address) == 1)
            return address;
    }
}

static void on_signal(int number)
{
    (void)number;
    int saved_errno = errno;
    this_task->signals_handled++;
    while (this_task->frozen)
        nap(POLL);
    errno = saved_errno;
}

void task_interrupt(struct task *task, int flags)
{
    OK(sigaction(SIGUSR1, &(struct sigaction){.sa_handler = on_signal, .sa_flags = flags}, NULL));
    int handled = task->signals_handled;
    OK(pthread_kill(task->thread, SIGUSR1));
    await_value(&task->signals_handled, handled + 1);
}

void task_freeze(struct task *task)
{
    task->frozen = true;
    task_interrupt(task, SA_RESTART);
}

void task_thaw(struct task *task)
{
    task->frozen = false;
}

void task_never_preempts(struct task *task)
{
    OK(pthread_setschedparam(task->thread, SCHED_BATCH, &(struct sched_param){0}));
}

void use_one_cpu(void)
{
    cpu_set_t cpus;
    CPU_ZERO(&cpus);
    CPU_SET(sched_getcpu(), &cpus);
    OK(sched_setaffinity(0, sizeof cpus, &cpus));
}

atomic_bool realtime_is_in_use;

bool use_realtime(int priority)
{
    struct sched_param parameters = {.sched_priority = priority};
    if (pthread_setschedparam(pthread_self(), SCHED_FIFO, &parameters) != 0)
        return false;
    realtime_is_in_use = true;
    return true;
}

struct crowd {
    crowd_step *step;
    void *argument;
    long end;
    bool realtime;
    atomic_int joined;
    atomic_long steps;
};

static int crowd_member(void *argument)
{
    struct crowd *crowd = argument;
    int thread = crowd->joined++;
    /* Unequal priorities: a yield then never lets the lower holder run. */
    if (crowd->realtime)
        EXPECT(use_realtime(1 + thread % 3));
    long round = 0;
    while (round < CROWD_LEAST_ROUNDS || now_ns(CLOCK_MONOTONIC) < crowd->end)
        crowd->step(crowd->argument, thread, round++);
    crowd->steps += round;
    return 0;
}

long crowd_run(crowd_step *step, void *argument)
{
    struct crowd crowd = {.step = step,
                          .argument = argument,
                          .end = now_ns(CLOCK_MONOTONIC) + CROWD_TIME,
                          .realtime = realtime_is_in_use};
    struct task members[CROWD];
    for (int i = 0; i < CROWD; i++)
        task_start(&members[i], crowd_member, &crowd);
    for (int i = 0; i < CROWD; i++)
        OK(task_finish(&members[i]));
    return crowd.steps;
}

void linger(long round)
{
    if (round % 128 == 1)
        nap(MICROSECOND);
}
