/* What the kernel says of this process. */
#ifndef PRELOAD_SHAKE_SURROUNDINGS_H
#define PRELOAD_SHAKE_SURROUNDINGS_H

#include <stdbool.h>
#include <stdint.h>
#include <sys/types.h>

bool surroundings_is_valgrind(void);
bool surroundings_is_traced(void);

/* 0 if unknown. A main thread that has exited still counts. */
unsigned surroundings_thread_count(void);

/* R, S, D and so on, or 0 if unknown. */
char surroundings_state(pid_t tid);
uint64_t surroundings_cpu_ns(pid_t tid);

/* True too if that is unknown. */
bool surroundings_sleeps_on(pid_t tid, const void *futex);

/* Whether the parent process is waiting for a child to end. */
bool surroundings_parent_waits(void);

/* Gives the caller an empty table of descriptors where it can, so that reading /proc takes no
 * number that the program expects to get. It then has to borrow another thread's stdout and stderr
 * to write to them, and must not be the last thread, which runs exit(). */
void surroundings_leave_descriptors(void);
void surroundings_borrow_streams(pid_t tid);

/* The handler, SIG_DFL or SIG_IGN. */
uintptr_t surroundings_handler(int signal);

/* Whether the program handles a signal that may come while all its threads wait. */
bool surroundings_awaits_signals(void);

/* Whether it has a timer, a child, or a handler for the signals of its descriptors. */
bool surroundings_may_signal_itself(void);

#endif
