/* The ways to wait that the shim never runs, but only observes: futex calls through syscall(),
 * pthread_once, joins and yields. Each goes on to the function that the program would have reached.
 * None of them starts the shim: an allocator or a sanitizer may be calling from its own start-up.
 */
#ifndef PRELOAD_ENTRY_BLOCKING_H
#define PRELOAD_ENTRY_BLOCKING_H

#include "compat/own_thread.h"
#include "preload/observers/observers.h"

/* syscall.c reads it in assembly. */
extern INTERNAL atomic_bool blocking_is_observed;

/* The last step of start-up. */
void blocking_start(void);

static ALWAYS_INLINE bool blocking_observed(void)
{
    /* Acquire: from blocking_start(), for all that start-up did. */
    return UNLIKELY(atomic_load_explicit(&blocking_is_observed, memory_order_acquire));
}

/* Announces `wait`, and returns `block(context)`, which also says how the wait ended. The thread
 * may leave that by cancellation or longjmp. */
long blocking_wait(struct observed_wait *wait, long (*block)(const void *context, enum outcome *),
                   const void *context);

#endif
