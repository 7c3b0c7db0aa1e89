#include "preload/observers/checks/checks.h"

#include "compat/unwind/image.h"
#include "compat/unwind/modules.h"
#include "lib/mutex/mutex.h"
#include "lib/rwlock/rwlock.h"
#include "preload/observers/checks/condvars.h"
#include "preload/observers/checks/deadlock.h"
#include "preload/observers/checks/finding_record.h"
#include "preload/observers/checks/holds.h"
#include "preload/observers/checks/misuse.h"
#include "preload/observers/checks/order.h"
#include "preload/observers/checks/vigil.h"
#include "preload/observers/checks/waits_for.h"
#include "preload/observers/profile/session.h"
#include "preload/observers/shared/last_hold.h"

static int chosen; /* a set of enum check */
static bool checks_condvars;

static bool is_checked_lock(const struct call *call)
{
    return call->operation <= OPERATION_WRITE;
}

static void holder_exits(struct checked_thread *self)
{
    if (chosen & CHECK_MISUSE)
        misuse_holder_exits(self);
    if (chosen & CHECK_DEADLOCK)
        deadlock_holder_exits(self);
}

enum interest checks_start(const struct settings *settings)
{
    chosen = settings->checks;
    if (chosen == 0)
        return INTEREST_NONE;
    const bool profiling = profile_is_open();
    modules_start();
    if (!profiling)
        unwind_images_start();
    checks_condvars = (chosen & CHECK_MISUSE) && condvars_start();
    lives_start(settings);
    holds_start(settings);
    order_start(settings->detail != DETAIL_WAITS);
    finding_record_start(profiling);
    checked_threads_start(holder_exits);
    return settings->detail == DETAIL_WAITS ? INTEREST_HOLDS : INTEREST_ALL;
}

void checks_loaded(void)
{
    checked_threads_loaded();
}

static unsigned type_of(const struct mutex *mutex)
{
    return mutex_kind(mutex) & MUTEX_TYPE_MASK;
}

static pid_t owner_of(const struct call *call)
{
    return call->operation == OPERATION_MUTEX ? mutex_owner(call->object)
                                              : rwlock_writer_id(call->object);
}

void checks_acquired(const struct call *call, bool may_give_up)
{
    struct checked_thread *const self =
        is_checked_lock(call) && !is_inner_recursion(call) ? checked_self() : NULL;
    if (!self)
        return;
    struct hold_details details = holds_describe(call);
    details.trace = holds_trace(call->site);
    const bool is_resumed = self->suspended_lock == call->object;
    self->suspended_lock = NULL;
    holds_drop_superseded(self, call->object, details);
    if ((chosen & CHECK_ORDER) && !may_give_up && !holds_are_none(self))
        order_learn(self, call, details);
    /* A hold that goes on after a condvar wait would be the same had there been no need to wait. */
    details.trace = is_resumed ? self->suspended_trace : details.trace;
    holds_add(self, call, details);
}

/* Such a mutex refuses a forked child too, whose thread has a new id. */
static bool refuses_unlock(const struct call *call)
{
    const struct mutex *const mutex = call->object;
    return call->operation == OPERATION_MUTEX && mutex_owner(mutex) != thread_id() &&
           (type_of(mutex) == PTHREAD_MUTEX_RECURSIVE ||
            type_of(mutex) == PTHREAD_MUTEX_ERRORCHECK ||
            (mutex_kind(mutex) & (MUTEX_KIND_ROBUST | MUTEX_KIND_INHERITS_PRIORITY)));
}

static NEVER_INLINE void release_unlisted(struct checked_thread *self, const struct call *call)
{
    const pid_t owner = owner_of(call);
    if (owner == thread_id() || (call->operation == OPERATION_READ && self->untracked != 0)) {
        self->untracked -= self->untracked != 0;
        return;
    }
    struct checked_thread *holder = NULL;
    struct hold *const hold = holds_find_anywhere(call->object, &holder);
    const bool held = owner != 0 || hold;
    /* A condvar wait without its mutex has been reported as that. */
    if ((chosen & CHECK_MISUSE) && self->cond_mutex != call->object)
        misuse_report(held ? PROFILE_UNLOCK_FOREIGN : PROFILE_UNLOCK_FREE, PROFILE_UNLOCKS, call,
                      holder, hold);
    if (!held || refuses_unlock(call))
        return;
    life_note_handed_over(call->object);
    if (hold)
        holds_strike_out(holder, hold, call->object);
    if (hold && checked_thread_is_gone(holder))
        wanting_relieve(call->object);
    order_forget(call->object);
    vigil_tell(call->object, FATE_UNLOCKED);
}

void checks_release_begin(struct observed_release *release)
{
    const struct call *const call = release->call;
    checks_release_end(release);
    struct checked_thread *const self = is_checked_lock(call) ? checked_self() : NULL;
    if (!self)
        return;
    struct hold *const hold = holds_find(self, call->object);
    if (!hold || ((hold_details_of(hold).flags & HOLD_INHERITED) && refuses_unlock(call))) {
        if (owner_of(call) != thread_id() || !is_inner_recursion(call))
            release_unlisted(self, call);
    } else if (!is_inner_recursion(call)) {
        holds_remove(self, hold);
    }
}

void checks_release_end(struct observed_release *release)
{
    if (release->call->operation == OPERATION_COND && checks_condvars)
        condvars_count_wake(release->call->object, release->wakes_everyone);
}

void checks_cond_wait(const struct call *call, struct mutex *mutex)
{
    struct checked_thread *const self = checked_self();
    if (!self)
        return;
    self->cond_mutex = mutex;
    const struct hold *const hold = shim.interest == INTEREST_ALL ? holds_find(self, mutex) : NULL;
    if (hold && (self->suspended_trace = hold_details_of(hold).trace) != 0)
        self->suspended_lock = mutex;
    if (!(chosen & CHECK_MISUSE) || mutex_owner(mutex) == thread_id() ||
        holds_find_live(self, mutex))
        return;
    struct finding *const finding = misuse_begin(PROFILE_WAIT_UNLOCKED, PROFILE_WAITS_ON, call);
    if (!finding)
        return;
    finding_add(finding, PROFILE_WITH, OPERATION_MUTEX, mutex);
    finding_publish(finding);
}

void checks_wait_blocks(struct observed_wait *wait)
{
    const struct call *const call = wait->call;
    const bool on_cond = call->operation == OPERATION_COND;
    struct checked_thread *const self = on_cond || is_checked_lock(call) ? checked_self() : NULL;
    if (!self)
        return;
    if (on_cond) {
        if (checks_condvars)
            condvars_wait_begins(self, call);
        wait->shown = wanting_begin(self, wait);
    } else if (chosen & CHECK_DEADLOCK) {
        wait->shown = wanting_begin(self, wait);
        if (wait->shown)
            deadlock_look(self, call);
    } else if ((chosen & CHECK_ORDER) && !wait->timed) {
        /* If this wait hangs, nothing else will tell of it. */
        order_learn(self, call, holds_describe(call));
    }
}

void checks_wait_unblocks(const struct observed_wait *wait, enum outcome outcome)
{
    const bool on_cond = wait->call->operation == OPERATION_COND;
    struct checked_thread *const self = wait->shown || on_cond ? checked_self() : NULL;
    if (!self)
        return;
    if (wait->shown)
        wanting_end(self, outcome);
    if (on_cond && checks_condvars)
        condvars_wait_ends(wait->call);
    if (on_cond)
        self->cond_mutex = NULL;
}

/* A forked child initialises afresh the locks that it found held, for one. */
static void end_life(const void *lock)
{
    struct checked_thread *const self = checked_self();
    for (struct hold *hold = NULL; self && (hold = holds_find(self, lock));)
        holds_remove(self, hold);
    if (checked_threads_left_holds())
        FOR_EACH_THREAD (thread)
            for (struct hold *hold = NULL;
                 checked_thread_is_gone(thread) && (hold = holds_find(thread, lock));)
                holds_strike_out(thread, hold, lock);
    life_ends(lock);
    order_forget(lock);
}

void checks_initialised(const struct call *call)
{
    if (!is_checked_lock(call))
        return;
    vigil_tell(call->object, FATE_OVERWRITTEN);
    end_life(call->object);
}

static void destroying_lock(const struct call *call)
{
    /* An rwlock is not read, since glibc would not: it may be unmapped already. */
    const bool is_mutex = call->operation == OPERATION_MUTEX;
    if (is_mutex && mutex_owner(call->object) == 0)
        return;
    struct checked_thread *holder = NULL;
    struct hold *hold = checked_self() ? holds_find_anywhere(call->object, &holder) : NULL;
    /* Neither a robust mutex whose holder died nor a lock that a fork has orphaned can be unlocked.
     */
    if (!hold || checked_thread_was_lost_in_fork(holder) ||
        ((hold_details_of(hold).flags & HOLD_ROBUST) && checked_thread_is_gone(holder)))
        return;
    if (chosen & CHECK_MISUSE)
        misuse_report(PROFILE_DESTROY_HELD, PROFILE_DESTROYS, call, holder, hold);
    /* glibc refuses to destroy a held mutex, but not an rwlock. */
    for (; !is_mutex && hold; hold = holds_find_anywhere(call->object, &holder))
        holds_strike_out(holder, hold, call->object);
}

void checks_destroying(const struct call *call)
{
    if (is_checked_lock(call))
        destroying_lock(call);
    else if (call->operation == OPERATION_COND && checks_condvars)
        condvars_destroying(call);
}

void checks_destroyed(const struct call *call)
{
    if (is_checked_lock(call))
        end_life(call->object);
}
