/* A thread that a raw clone made may use syscall(), sched_yield() and pthread_once(), though its
 * thread-local storage is its creator's, something else, or missing. It must not reach code that
 * relies on it. */
#ifndef PRELOAD_ENTRY_OWN_THREAD_H
#define PRELOAD_ENTRY_OWN_THREAD_H

#include <stdbool.h>

/* After thread_start(). */
void own_thread_start(void);

/* Whether the thread pointer leads to glibc's record of this very thread. It costs a system call.
 */
bool thread_has_own_record(void);

#endif
