/* Simulated threads: coroutines, each with its own copy of lib/'s thread-locals. */
#ifndef TESTS_EXPLORER_MACHINE_THREADS_H
#define TESTS_EXPLORER_MACHINE_THREADS_H

#include "tests/explorer/machine/machine.h"

enum thread_state {
    RUNNABLE,
    SPINNING, /* polls what has not changed since its last poll */
    PARKED,
    SLEEPING,
    SETTLING,
    JOINING,
    STOPPED,
    FINISHED,
};

enum timer {
    TIMER_NONE,
    TIMER_OF_CALLER,
    TIMER_OF_LIBRARY
};

/* Sets of addresses are 64-bit Bloom filters. */
struct polling {
    uint64_t read, read_before;
    bool changed;
    /* The spin is running out: its polls are no scheduling points, and the clock races. */
    uint64_t leap_ns;
};

/* See program_order.h. `unfenced` is the last write, if no fence has followed it. */
struct ordered_span {
    const void *object, *unfenced;
    size_t size;
    bool unfenced_is_total;
};

struct thread {
    int id;
    enum thread_state state;
    void (*body)(void);
    unsigned node;
    const void *code;  /* where in lib/ it is */
    const void *floor; /* its stack is dead below this */
    struct polling polling;
    struct ordered_span ordered;
    struct _pthread_cleanup_buffer *cleanups;

    const void *futex;
    uint64_t parked_at_step, due_ns;
    enum timer timer;
    int wake_result;

    bool may_cancel, at_cancellation_point, may_stop;
    bool cancels_asynchronously, is_real_time;
    bool waited, holds_wake_up;
};

extern struct thread threads[MAX_THREADS];
extern int thread_count;
extern struct thread *current;

void threads_start(void);

/* Runs `body` as thread 0 of a fresh machine, until some thread calls end_run(). */
void threads_run(void (*body)(void));

void threads_switch_to(struct thread *next);

#endif
