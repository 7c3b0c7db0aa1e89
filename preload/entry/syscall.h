/* The system calls that syscall.c hands to C while waits are observed. */
#ifndef PRELOAD_ENTRY_SYSCALL_H
#define PRELOAD_ENTRY_SYSCALL_H

#include <sys/syscall.h>

/* Older headers lack these. Every architecture has the same numbers. */
#define NUMBER_FUTEX_WAITV 449
#define NUMBER_FUTEX_WAKE 454
#define NUMBER_FUTEX_WAIT 455

typedef long syscall_function(long number, ...);

/* Only the arguments that the call takes have values. */
struct system_call {
    syscall_function *next;
    long number;
    long arguments[6];
    const void *site;
};

static inline long system_call_make(const struct system_call *call)
{
    const long *const arguments = call->arguments;
    return call->next(call->number, arguments[0], arguments[1], arguments[2], arguments[3],
                      arguments[4], arguments[5]);
}

/* These make the call, and leave its result and errno as they were. */
long futex_call_observed(const struct system_call *call);
long yield_call_observed(const struct system_call *call);

#endif
