#include "preload/shake/stall.h"

#include "compat/syscall.h"
#include "compat/thread.h"
#include "preload/shake/journal.h"
#include "preload/shake/scheduler.h"
#include "preload/shake/section.h"
#include "preload/shake/surroundings.h"
#include "preload/support/warn.h"

#include <signal.h>
#include <stdio.h>

/* For a signal or a cancellation that is on its way. */
#define GRACE_NS (100 * MILLISECOND)

/* A handler may post, and programs signal condvars there too and get away with it, or exit. But
 * nobody is expected to signal a program that the command has started itself, and that has no
 * timer and no child. */
static bool handler_may_end(enum shake_call call)
{
    return call == SHAKE_SEM_WAIT || surroundings_may_signal_itself() ||
           ((call == SHAKE_COND_WAIT || call == SHAKE_FUTEX_WAIT) &&
            (journal_record == NULL || journal_record->command != RAW_SYSCALL(SYS_getppid)));
}

/* A forked child may idle until its parent kills it. */
static bool may_be_parked_worker(void)
{
    return baton.is_in_child && !surroundings_parent_waits();
}

static void end_process(void)
{
    journal->has_stalled = true;
    /* A terminal would have shown it by now. */
    if (ftrylockfile(stdout) == 0) {
        fflush_unlocked(stdout);
        funlockfile(stdout);
    }
    if (journal_record == NULL) {
        warn("stall: every thread waits, and nobody is left to wake them");
        journal_print_waits();
    }
    if (surroundings_is_traced()) {
        const uint64_t trap = signal_bit(SIGTRAP);
        RAW_SYSCALL(SYS_rt_sigprocmask, SIG_UNBLOCK, &trap, 0, sizeof trap);
        RAW_SYSCALL(SYS_tgkill, thread_process_id(), RAW_SYSCALL(SYS_gettid), SIGTRAP);
    }
    RAW_SYSCALL(SYS_exit_group, SHAKE_STALL_STATUS);
}

void stall_look(uint64_t idle_ns)
{
    const bool has_handlers = surroundings_awaits_signals();
    unsigned known = baton.main_has_ended ? 2 : 1;
    for (const struct strand *thread = baton.threads; thread != NULL; thread = thread->next) {
        known++;
        if (((has_handlers || thread->is_cancelled) && idle_ns < GRACE_NS) ||
            (has_handlers && handler_may_end(thread->wait->call)))
            return;
    }
    if (baton.threads == NULL || surroundings_thread_count() != known || may_be_parked_worker())
        return;
    /* One that does not is in a signal handler, or about to be. */
    for (const struct strand *thread = baton.threads; thread != NULL; thread = thread->next)
        if (!surroundings_sleeps_on(thread->tid, &thread->has_baton))
            return;
    /* A thread that was not ours may have released something just before it went. */
    baton_pick_up();
    if (baton.holder != NULL)
        return;
    surroundings_borrow_streams(baton.threads->tid);
    end_process();
}

void stall_look_alone(enum shake_call call, const void *object)
{
    const uint64_t mask = scheduler_enter();
    if (baton.numbered == 0 && surroundings_thread_count() == 1 && !may_be_parked_worker() &&
        !(surroundings_awaits_signals() && handler_may_end(call))) {
        journal_open();
        journal_add_thread(&(struct strand){0}, NULL);
        const struct shake_position position = journal_locate(0, call, SHAKE_WAITS, object, NULL);
        journal_add_stop(&position);
        end_process();
    }
    section_leave(mask);
}
