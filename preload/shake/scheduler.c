#include "preload/shake/scheduler.h"

#include "compat/cancel.h"
#include "compat/detectors/detector.h"
#include "compat/fork.h"
#include "compat/syscall.h"
#include "compat/thread.h"
#include "preload/shake/journal.h"
#include "preload/shake/section.h"
#include "preload/shake/strategy.h"
#include "preload/shake/timers.h"

#include <errno.h>

#define EXCUSE_NS (200 * MILLISECOND)

static const struct schedule *schedule;
static _Atomic uint32_t epoch;

/* Null during a wait, so that a signal handler counts as an outsider. */
static THREAD_LOCAL struct strand *own;
static THREAD_LOCAL uint32_t own_epoch;

void scheduler_start(const struct schedule *chosen)
{
    schedule = chosen;
    epoch = fork_epoch();
}

bool scheduler_is_on(void)
{
    return schedule != NULL;
}

struct strand *scheduler_self(void)
{
    return own != NULL && own_epoch == fork_epoch() ? own : NULL;
}

uint64_t scheduler_enter(void)
{
    const uint64_t mask = section_block_signals();
    /* The child has only this thread until it has come through here. */
    if (epoch != fork_epoch()) {
        epoch = fork_epoch();
        section_forget();
        baton_reset();
    }
    section_lock();
    return mask;
}

/* Without the lock. Acquire: from hand_to(). */
static void await_baton(struct strand *self)
{
    while (atomic_load(&self->has_baton) == 0)
        kernel_wait(&self->has_baton, 0, NULL);
}

/* The watchdog may take the baton away again before the lock is had. */
static void claim_baton(struct strand *self)
{
    while (baton.holder != self) {
        self->state = STRAND_READY;
        self->object = NULL;
        atomic_store(&self->has_baton, 0);
        if (baton.holder != NULL)
            baton_raise_alarm();
        baton_pick_up();
        section_unlock();
        await_baton(self);
        section_lock();
    }
}

uint64_t scheduler_enter_with_baton(struct strand *self)
{
    const uint64_t mask = section_enter();
    claim_baton(self);
    return mask;
}

uint64_t scheduler_stop(const struct stop *stop)
{
    struct strand *const self = scheduler_self();
    if (self == NULL)
        return UINT64_MAX;
    const uint64_t mask = scheduler_enter_with_baton(self);
    baton_offer(self, stop);
    section_unlock();
    await_baton(self);
    section_restore_signals(mask);
    return mask;
}

/* The thread leaves its wait by cancellation or longjmp. */
static void abandon_wait(void *strand)
{
    if (own_epoch != fork_epoch())
        return;
    const uint64_t mask = section_enter();
    journal->doubts |= DOUBT_SIGNAL;
    claim_baton(strand);
    own = strand;
    section_leave(mask);
}

/* Returns 0, or EINTR as the program's own call would: the kernel restarts only an untimed sleep,
 * and only for a handler with SA_RESTART. */
static int sleep_for_baton(struct strand *self, const struct wait *wait)
{
    static const struct timespec ages = {1000000, 0};
    while (atomic_load(&self->has_baton) == 0)
        if (kernel_wait(&self->has_baton, 0, wait->deadline != NULL ? &ages : NULL) == EINTR &&
            wait->is_interruptible)
            return EINTR;
    return 0;
}

/* Returns ETIMEDOUT or EINTR. */
static int sleep_out(const struct wait *wait)
{
    for (uint64_t ns = 0; (ns = deadline_remaining_ns(wait->deadline)) != 0;) {
        const struct timespec span = timespec_of(ns);
        if (kernel_wait(&(uint32_t){0}, 0, &span) == EINTR && wait->is_interruptible)
            return EINTR;
    }
    return ETIMEDOUT;
}

/* Returns as scheduler_wait() does, or EAGAIN if the wait goes on. */
static int wait_once(struct strand *self, struct wait *wait, bool is_first)
{
    uint64_t mask = scheduler_enter_with_baton(self);
    if (is_first && wait->deadline != NULL)
        timers_set(wait);
    self->wait = wait;
    self->state = STRAND_WAITING;
    baton_give_up(
        self, &(struct stop){.call = wait->call, .stance = SHAKE_WAITS, .object = wait->object});
    struct cleanup cleanup;
    cleanup_push(&cleanup, abandon_wait, self);
    own = NULL;
    section_leave(mask);

    int result = sleep_for_baton(self, wait);

    /* A handler has forked, and this is the child. */
    if (own_epoch != fork_epoch()) {
        cleanup_pop(&cleanup);
        return wait->is_interruptible ? EINTR : 0;
    }
    mask = scheduler_enter_with_baton(self);
    own = self;
    cleanup_pop(&cleanup);
    const bool is_cancelled = wait->is_cancellable && self->is_cancelled;
    if (result == EINTR)
        journal->doubts |= DOUBT_SIGNAL;
    if ((wait->is_over != NULL && wait->is_over(wait)) || wait->injection == INJECT_SPURIOUS)
        result = 0;
    else if (result == 0)
        result = wait->deadline != NULL && !is_cancelled ? ETIMEDOUT : EAGAIN;
    /* Only a chosen timer has the others held up for it. */
    if (result == ETIMEDOUT && wait->injection != INJECT_EARLY && timers_remaining_ns(wait) != 0)
        result = EAGAIN;
    if (result == EAGAIN && is_cancelled)
        self->is_cancelled = false;
    section_leave(mask);

    if (result == EAGAIN && is_cancelled)
        cancel_if_requested();
    return result == ETIMEDOUT && wait->injection != INJECT_EARLY ? sleep_out(wait) : result;
}

static int wait_to_the_end(const struct step *step)
{
    struct strand *const self = (struct strand *)step->context;
    struct wait *const wait = step->object;
    int result = wait_once(self, wait, true);
    while (result == EAGAIN)
        result = wait_once(self, wait, false);
    return result;
}

int scheduler_wait(struct strand *self, struct wait *wait)
{
    const int result =
        detector_run(&(struct step){STEP_PRIVATE, wait, NULL, self, NULL}, wait_to_the_end);
    /* Other threads have been at these. */
    if (wait->deadline != NULL)
        detector_forget(wait->deadline, sizeof *wait->deadline);
    detector_forget(wait, wait->size != 0 ? wait->size : sizeof *wait);
    return result;
}

void scheduler_step_out(enum shake_call call, const void *object)
{
    struct strand *const self = scheduler_self();
    if (self == NULL)
        return;
    const uint64_t mask = scheduler_enter_with_baton(self);
    journal->doubts |= DOUBT_SHARED;
    self->state = STRAND_AWAY;
    baton_give_up(self, &(struct stop){.call = call, .stance = SHAKE_BLOCKS, .object = object});
    section_leave(mask);
}

void scheduler_excuse(struct strand *self)
{
    const uint64_t mask = scheduler_enter_with_baton(self);
    baton.excused_until_ns = clock_now_ns() + EXCUSE_NS;
    section_leave(mask);
}

void scheduler_look_away(void)
{
    own = NULL;
}

void scheduler_look_back(struct strand *self)
{
    own = self;
}

bool scheduler_begin(void)
{
    const uint64_t mask = scheduler_enter();
    struct strand *self = NULL;
    if (baton.numbered == 0) {
        journal_open();
        strategy_start(schedule);
        self = baton_add_thread(NULL);
    }
    if (self != NULL) {
        self->tid = (pid_t)RAW_SYSCALL(SYS_gettid);
        self->handle = pthread_self();
        self->state = STRAND_RUNNING;
        atomic_store(&self->has_baton, 1);
        baton.holder = own = self;
        own_epoch = epoch;
    }
    section_leave(mask);
    return self != NULL;
}

void scheduler_arrive(struct strand *self)
{
    const uint64_t mask = section_enter();
    self->tid = (pid_t)RAW_SYSCALL(SYS_gettid);
    self->handle = pthread_self();
    own = self;
    own_epoch = epoch;
    section_unlock();
    await_baton(self);
    section_restore_signals(mask);
}

bool scheduler_depart(struct strand *self)
{
    const uint64_t mask = scheduler_enter_with_baton(self);
    own = NULL;
    baton.main_has_ended |= self->tid == thread_process_id();
    baton_remove_thread(self);
    baton_give_up(self, &(struct stop){.call = SHAKE_START, .stance = SHAKE_ENDS});
    const bool was_last = baton.threads == NULL;
    section_leave(mask);
    return was_last;
}
