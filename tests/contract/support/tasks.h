/* Threads that a test steers by their state, never by sleeping and hoping. No wait here has a
 * time-out of its own: Check ends a test that hangs. */
#ifndef CONTRACT_TASKS_H
#define CONTRACT_TASKS_H

#include <pthread.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <sys/types.h>
#include <time.h>

enum {
    MICROSECOND = 1000,
    MILLISECOND = 1000000,
    SECOND = 1000000000
};
enum {
    ERRNO_MARK = 12345,
    TASK_CANCELLED = -2
};

typedef int task_call(void *argument);

struct task {
    pthread_t thread;
    task_call *call;
    void *argument;
    atomic_int tid;
    atomic_bool done;
    atomic_bool frozen;
    atomic_int signals_handled;
    int result;
    int errno_after; /* ERRNO_MARK before the call */
};

extern size_t task_stack_size;

void task_start(struct task *task, task_call *call, void *argument);
/* Waits until the task sleeps in the kernel (true) or has returned (false). */
bool task_parks(struct task *task);
bool task_is_parked(const struct task *task);
/* Starts a task whose call must block, and waits until it does. */
void task_block(struct task *task, task_call *call, void *argument);
/* Joins: the call's result, or TASK_CANCELLED. */
int task_finish(struct task *task);
/* Makes one call on a thread of its own. */
int elsewhere(task_call *call, void *argument);
/* The address of the system call in which the task is parked. */
const void *task_parked_at(struct task *task);

/* Runs a signal handler, installed with these flags, on the task. */
void task_interrupt(struct task *task, int flags);
/* Keeps the task inside a signal handler, as a garbage collector would. */
void task_freeze(struct task *task);
void task_thaw(struct task *task);
/* When woken, the task leaves the CPU to its waker, and so loses any race with it. */
void task_never_preempts(struct task *task);

bool thread_sleeps(pid_t process, pid_t thread);
void await_value(const atomic_int *variable, int value);
long now_ns(clockid_t clock);
struct timespec deadline_in(clockid_t clock, long nanoseconds);
void nap(long nanoseconds);

/* Both are inherited by threads started afterwards. */
void use_one_cpu(void);
bool use_realtime(int priority);
extern atomic_bool realtime_is_in_use;

/* Has several threads repeat `step` for a short time. Returns the number of steps. */
enum {
    CROWD = 5
};
typedef void crowd_step(void *argument, int thread, long round);
long crowd_run(crowd_step *step, void *argument);
/* Now and then gives up the CPU inside a critical section, so that others meet a held lock. */
void linger(long round);

#endif
