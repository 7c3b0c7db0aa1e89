/* What /proc says of a thread of another process. Nothing here stops or signals it. Ids are those
 * of our own namespace. On failure errno is set: ENOENT or ESRCH if the thread has gone. */
#ifndef TOOLS_OUTSIDE_THREADS_H
#define TOOLS_OUTSIDE_THREADS_H

#include "preload/formats/profile.h"
#include "tools/support/memory.h"

#include <stdbool.h>

typedef LIST(uint32_t) id_list;

/* From `schedstat`. The kernel adds a stretch of waiting for a CPU only when it ends, and one of
 * running at each tick. */
struct thread_times {
    uint64_t running_ns;
    uint64_t cpu_wait_ns;
    uint64_t runs; /* times that it was given a CPU */
};

enum thread_place {
    THREAD_RUNNABLE,
    THREAD_IN_CALL,
    THREAD_OUTSIDE_CALL /* blocked or stopped, as by a page fault */
};

/* From `syscall`, which takes the right to trace the process. */
struct thread_call {
    enum thread_place place;
    long number; /* this and the arguments only in a call */
    uint64_t arguments[6];
    uint64_t stack_pointer; /* these two unless it is runnable */
    uint64_t program_counter;
};

/* From `stat`. */
struct thread_status {
    char state; /* R, S, D, T, t, Z and so on */
    char name[PROFILE_NAME_BYTES];
    uint32_t parent;          /* of its process */
    uint32_t threads;         /* in its process */
    uint64_t started_ns;      /* on the profiles' clock, up to 10 ms early */
    uint64_t started_ticks;   /* the same as the kernel gives it: tells the uses of an id apart */
    uint64_t running_ns;      /* in steps of 10 ms, like the next */
    uint64_t children_cpu_ns; /* of the processes that its process has waited for */
    uint64_t stack_start;     /* changes at exec; 0 if it is hidden, or has no memory */
    bool has_memory;
    bool is_unexecuted_fork;
};

/* From `status`. */
struct thread_switches {
    char state;
    char name[PROFILE_NAME_BYTES];
    uint64_t voluntary;
    uint64_t forced;
};

/* Opens /proc/PID/task/TID/NAME, which can be read again and again. Negative on failure. */
int thread_open(uint32_t pid, uint32_t tid, const char *name);

bool thread_times_from(int schedstat, struct thread_times *times);
bool thread_call_from(int syscall, struct thread_call *call);
bool thread_status_from(int stat, struct thread_status *status);

bool thread_times(uint32_t pid, uint32_t tid, struct thread_times *times);
bool thread_call(uint32_t pid, uint32_t tid, struct thread_call *call);
bool thread_status(uint32_t pid, uint32_t tid, struct thread_status *status);
bool thread_switches(uint32_t pid, uint32_t tid, struct thread_switches *switches);

/* False for an unused id, and for that of any thread but a process's first. It is cheap. */
bool is_process(uint32_t id);

/* Its id in its own pid namespace, which is what a mutex records. `tid` if that is unknown. */
uint32_t thread_own_id(uint32_t pid, uint32_t tid);

/* Whether it handles a signal that may come while all its threads wait. True if unknown. */
bool process_awaits_signals(uint32_t pid);

/* These append to the list. */
bool threads_of(struct arena *arena, uint32_t pid, id_list *tids);
bool all_processes(struct arena *arena, id_list *pids);

/* The arguments, joined by spaces and perhaps cut short. Not printable. */
const char *process_command(struct arena *arena, uint32_t pid);

#endif
