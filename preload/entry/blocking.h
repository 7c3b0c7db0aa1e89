/* The ways to wait that the shim never runs, but only observes: futex calls through syscall(),
 * pthread_once, joins and yields. Each goes on to the function that the program would have reached.
 * None of them starts the shim: an allocator or a sanitizer may be calling from its own start-up.
 */
#ifndef PRELOAD_ENTRY_BLOCKING_H
#define PRELOAD_ENTRY_BLOCKING_H

#include "compat/symbols.h"
#include "preload/entry/own_thread.h"
#include "preload/observers/observers.h"

#include <sched.h>
#include <threads.h>
#include <unistd.h>

/* clang-format off */
#define BLOCKING_CALLS(F) \
    F(syscall) F(sched_yield) F(thrd_yield) F(pthread_once) F(call_once) \
    F(pthread_join) F(pthread_timedjoin_np) F(pthread_clockjoin_np) F(thrd_join)
/* clang-format on */

#define DECLARE_NEXT(name) extern INTERNAL _Atomic(void *) next_##name;
BLOCKING_CALLS(DECLARE_NEXT)

/* The function that a call goes on to. */
#define NEXT(name) ((__typeof__(name) *)symbol_next_once(&next_##name, #name))

#define FOR_ASSEMBLY INTERNAL __attribute__((used))

/* syscall.c reads this and `next_syscall` in assembly. */
extern INTERNAL atomic_bool blocking_is_observed;

/* The last step of start-up. */
void blocking_start(void);

static ALWAYS_INLINE bool blocking_observed(void)
{
    /* Acquire: from blocking_start(), for all that start-up did. */
    return UNLIKELY(atomic_load_explicit(&blocking_is_observed, memory_order_acquire));
}

/* Announces `wait`, and returns `block(context)`, which also says how the wait ended. The thread
 * may leave that by cancellation, longjmp or an exception. */
long blocking_wait(struct observed_wait *wait, long (*block)(const void *context, enum outcome *),
                   const void *context);

#endif
