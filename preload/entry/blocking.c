#include "preload/entry/blocking.h"

#include "compat/cancel.h"

#include <unwind.h>

atomic_bool blocking_is_observed;

#define DEFINE_NEXT(name) _Atomic(void *) next_##name;
BLOCKING_CALLS(DEFINE_NEXT)

void blocking_start(void)
{
    /* Not left to the first call: DRD would take the store for a race, and the caller may be in no
     * state to look. */
#define FIND_NEXT(name) symbol_next_once(&next_##name, #name);
    BLOCKING_CALLS(FIND_NEXT)
    if (!observe_times_waits())
        return;
    own_thread_start();
    atomic_store_explicit(&blocking_is_observed, true, memory_order_release);
}

static void end_abandoned_wait(void *wait)
{
    observe_wait_end(wait, OUTCOME_INTERRUPTED);
}

/* The unwinder calls this for blocking_wait()'s frame, when a signal handler has thrown. Left on
 * glibc's list, the clean-up would crash a later longjmp or pthread_exit. */
FOR_ASSEMBLY _Unwind_Reason_Code blocking_personality(int version, _Unwind_Action actions);

_Unwind_Reason_Code blocking_personality(int version, _Unwind_Action actions)
{
    if (version == 1 && (actions & (_UA_CLEANUP_PHASE | _UA_FORCE_UNWIND)) == _UA_CLEANUP_PHASE)
        cleanup_run_innermost(end_abandoned_wait);
    return _URC_CONTINUE_UNWIND;
}

/* Programs turn asynchronous cancellation on around a futex call, to make it a cancellation point.
 * It must not strike in the middle of an observer. */
long blocking_wait(struct observed_wait *wait, long (*block)(const void *context, enum outcome *),
                   const void *context)
{
    __asm__ volatile(".cfi_personality 0x1b, blocking_personality"); /* 32 bits, relative */
    const int type = cancel_defer();
    observe_wait_begin(wait);
    struct cleanup cleanup;
    cleanup_push(&cleanup, end_abandoned_wait, wait);
    cancel_restore(type);

    enum outcome outcome = OUTCOME_SERVED;
    const long result = block(context, &outcome);

    if (type != PTHREAD_CANCEL_DEFERRED)
        cancel_defer();
    cleanup_pop(&cleanup);
    observe_wait_end(wait, outcome);
    cancel_restore(type);
    return result;
}
