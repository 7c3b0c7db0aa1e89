/* Loops on sched_yield() and thrd_yield(). Nothing tells when such a loop ends, so the observers
 * hear after each turn how far it has come. */
#include "compat/clock.h"
#include "compat/syscall.h"
#include "compat/versions.h"
#include "preload/entry/blocking.h"
#include "preload/entry/start.h"
#include "preload/entry/syscall.h"

/* A thread that runs for longer between two yields is taken to be working. */
#define LONGEST_SPIN_NS (100 * MICROSECOND)

static THREAD_LOCAL struct latest_yield {
    const void *site;
    uint64_t loop_began_ns;
    uint64_t returned_ns;
    bool is_loop;
} latest;

/* Apart, for the same reason as syscall.c's observe(). */
static NEVER_INLINE void note_yield(const void *site, uint64_t called_ns)
{
    const uint64_t now_ns = clock_now_ns();
    const struct latest_yield before = latest;
    if (site != before.site || called_ns - before.returned_ns > LONGEST_SPIN_NS) {
        latest = (struct latest_yield){site, called_ns, now_ns, false};
        return;
    }
    observe_loop(&(struct observed_loop){
        .call = &(struct call){OPERATION_YIELD, (void *)site, site, "kernel"},
        .began_ns = before.loop_began_ns,
        .told_until_ns = before.is_loop ? before.returned_ns : before.loop_began_ns,
        .now_ns = now_ns,
    });
    /* The observers' first look at a loop may take longer than a spin. */
    latest = (struct latest_yield){site, before.loop_began_ns,
                                   before.is_loop ? now_ns : clock_now_ns(), true};
}

long yield_call_observed(const struct system_call *call)
{
    const uint64_t called_ns = clock_now_ns();
    const long result = system_call_make(call);
    note_yield(call->site, called_ns);
    return result;
}

static int sched_yield_entry(void)
{
    if (!symbols_are_relocated())
        return (int)RAW_SYSCALL(SYS_sched_yield);
    if (!blocking_observed() || !thread_has_own_record())
        return NEXT(sched_yield)();
    const uint64_t called_ns = clock_now_ns();
    const int result = NEXT(sched_yield)();
    note_yield(CALL_SITE, called_ns);
    return result;
}

static void thrd_yield_entry(void)
{
    if (!symbols_are_relocated()) {
        RAW_SYSCALL(SYS_sched_yield);
        return;
    }
    if (!blocking_observed() || !thread_has_own_record()) {
        NEXT(thrd_yield)();
        return;
    }
    const uint64_t called_ns = clock_now_ns();
    NEXT(thrd_yield)();
    note_yield(CALL_SITE, called_ns);
}

EXPORT(sched_yield_entry, sched_yield, VERSION_FIRST);
EXPORT(thrd_yield_entry, thrd_yield, VERSION_C11);
