/* Threads on cores. Each thread has a clock of its own, and does nothing that another could notice
 * until all that happens earlier has been done. */
#ifndef TESTS_EXPLORER_TIMED_SCHEDULER_H
#define TESTS_EXPLORER_TIMED_SCHEDULER_H

#include "tests/explorer/timed/machines.h"

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define MOST_THREADS 512
#define STACK_BYTES 65536

struct thread {
    double now;
    int id, core;
    char *stack;
    struct thread *next; /* in the run queue, or behind a lock of the kernel */
    const void *futex;   /* on which it sleeps */
    uint64_t sleep_number;
    double on_core_since, slice_ends;
    double spinning_since; /* or 0 */
};

struct totals {
    double ended, cpu, spinning;
    uint64_t steps, switches, futex_calls;
};

extern struct thread threads[MOST_THREADS];
extern int thread_count;
extern struct thread *current;
extern struct totals totals;

/* Runs `body` in each thread, which fill one socket after another, until all have returned. */
void scheduler_run(int count, void (*body)(void), uint64_t seed);

/* Within a tenth of `ns`, so that threads do not march in step. */
double roughly(double ns);

/* Lets the threads run that are more than `lead` behind the caller. */
void catch_up(double lead);
void wait_until(double time);
/* Takes an interrupt that is due. Gives up the core if the time slice is over and another thread
 * wants it. */
void offer_core(void);

/* Keeps the core, and does nothing until resume_at(). */
void suspend(void);
void resume_at(struct thread *thread, double time);

/* Leaves the core until `due`, or until another thread has called the next two. Only those clear
 * `sleep_number`. */
void sleep_until(double due);
void end_sleep(struct thread *thread);
void make_runnable(struct thread *thread);

void begin_spinning(void);
void end_spinning(void);

extern char __start_explored_locals[], __stop_explored_locals[];

static inline size_t local_bytes(void)
{
    return (uintptr_t)__stop_explored_locals - (uintptr_t)__start_explored_locals;
}

static inline bool is_private(const void *address)
{
    return (uintptr_t)address - (uintptr_t)current->stack < STACK_BYTES ||
           (uintptr_t)address - (uintptr_t)__start_explored_locals < local_bytes();
}

#endif
