/* What glibc and the kernel know about the calling thread. */
#ifndef COMPAT_THREAD_H
#define COMPAT_THREAD_H

#include "compat/cpu.h"

#include <pthread.h>
#include <stdbool.h>
#include <stddef.h>
#include <sys/types.h>

#if __GLIBC_PREREQ(2, 32)
#include <sys/single_threaded.h>
#endif

extern INTERNAL ptrdiff_t thread_id_offset;

/* False if this glibc keeps the thread id somewhere unknown; thread_id() is then meaningless. */
bool thread_start(void);

/* Read from glibc's own record and not cached, so it is what glibc puts in `__owner`, and is right
 * in the first instruction after any kind of fork. DRD takes the read for a race with the thread's
 * creator, so it belongs in a step or in UNDETECTED(). */
static inline pid_t thread_id(void)
{
#ifdef __x86_64__
    return *(const volatile __seg_fs pid_t *)thread_id_offset;
#else
    return *(const volatile pid_t *)((const char *)__builtin_thread_pointer() + thread_id_offset);
#endif
}

/* Of a thread that has not been joined; 0 once it has exited. */
pid_t thread_id_of(pthread_t thread);

static inline bool thread_is_alone(void)
{
#if __GLIBC_PREREQ(2, 32)
    return __libc_single_threaded != 0;
#else
    return false;
#endif
}

/* Unlike thread_is_alone(), also right on glibc 2.31, where it goes by a private field. */
bool thread_never_had_company(void);

/* glibc allocates to store the value of a later key. */
#define THREAD_KEYS_IN_PLACE 32

#define THREAD_NAME_BYTES 16

/* Registers a destructor for the calling thread. exit() runs those before any atexit handler. */
int thread_at_exit(void (*run)(void *), void *argument,
                   void *library) __asm__("__cxa_thread_atexit_impl");

/* A filter of system calls has been noticed. It may kill for one that it does not expect, so those
 * that we can do without are no longer made: threads have no names then, and never seem gone. */
void thread_note_sandbox(void);
bool thread_is_in_sandbox(void);

pid_t thread_process_id(void);
void thread_read_name(char name[THREAD_NAME_BYTES]);
bool thread_is_gone(pid_t process, pid_t thread);
void thread_yield(void);
bool thread_is_real_time(void);

/* How many processors the process could use when it started. */
unsigned thread_cpu_count(void);

#endif
