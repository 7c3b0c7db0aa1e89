#include "preload/observers/checks/deadlock.h"

#include "compat/clock.h"
#include "compat/hash.h"
#include "lib/mutex/mutex.h"
#include "preload/observers/checks/finding.h"
#include "preload/observers/checks/holds.h"
#include "preload/observers/checks/vigil.h"
#include "preload/observers/checks/waits_for.h"

#define CONFIRMATION_NS (1500 * MILLISECOND)

/* Spares nearly every wait the search. */
static bool may_be_endless(const struct checked_thread *self, const struct call *call)
{
    if (life_was_handed_over(call->object))
        return false;
    if (call->operation != OPERATION_MUTEX)
        return !holds_are_none(self) || checked_threads_left_holds() ||
               rwlock_holds_readers_back(call->object);
    if (holds_are_none(self) && !checked_threads_left_holds())
        return false;
    const pid_t owner = mutex_owner(call->object);
    const struct checked_thread *const holder = checked_thread_with_id(owner);
    return owner != 0 && (!holder || checked_thread_is_gone(holder) ||
                          serial_is_waiting(atomic_load(&holder->wanting.serial)));
}

static bool confirm(const struct checked_thread *self, const struct visit *last,
                    struct vigil *vigil)
{
    const uint64_t certain_ns = clock_now_ns() + CONFIRMATION_NS;
    while (!vigil->found_free && waits_for_stands(self, last)) {
        const uint64_t now_ns = clock_now_ns();
        if (now_ns >= certain_ns)
            return true;
        vigil_sleep(vigil, certain_ns - now_ns);
    }
    return false;
}

static void add_want(struct finding *finding, const struct checked_thread *thread)
{
    const struct wanting *const wanting = &thread->wanting;
    trace_copy(finding_add(finding, PEEK(wanting->cond) ? PROFILE_RETAKES : PROFILE_WANTS,
                           PEEK(wanting->operation), PEEK(wanting->lock)),
               &wanting->trace);
}

static uint64_t key_of(const struct checked_thread *thread, uint32_t serial)
{
    return hash_mix((uint64_t)PEEK(thread->tid), serial);
}

static void report_cycle(struct checked_thread *self, const struct visit *last,
                         uint64_t stands_from_ns)
{
    unsigned length = 0;
    uint64_t key = 0;
    for (const struct visit *visit = last; visit != self->visits;
         visit = &self->visits[visit->previous]) {
        length++;
        key += key_of(visit->thread, visit->serial);
    }
    const enum profile_finding_kind kind = length == 1 ? PROFILE_SELF_DEADLOCK : PROFILE_DEADLOCK;
    struct finding *const finding = finding_begin_once(kind, key, 2 * length);
    if (!finding)
        return;
    finding->stands_from_ns = stands_from_ns;
    /* Each party holds what the one before it wants, which is against the direction of the links.
     */
    for (unsigned steps = length; steps-- > 0;) {
        const struct visit *visit = last;
        for (unsigned i = 0; i < steps; i++)
            visit = &self->visits[visit->previous];
        finding_add_party(finding, PEEK(visit->thread->tid), visit->thread);
        if (visit->hold)
            finding_add_hold(finding, PROFILE_HOLDS, visit->hold);
        add_want(finding, visit->thread);
    }
    wanting_blame(self, last->serial, finding_publish(finding));
}

static void report_gone_holder(struct checked_thread *waiter, uint32_t serial,
                               const struct checked_thread *holder, const struct hold *hold,
                               uint64_t stands_from_ns)
{
    const enum profile_finding_kind kind =
        PEEK(holder->exited) ? PROFILE_HOLDER_EXITED : PROFILE_HOLDER_LOST_IN_FORK;
    /* One finding speaks for all who wait for that hold. */
    const uint64_t key = hash_mix((uint64_t)PEEK(holder->tid), (uintptr_t)PEEK(hold->lock));
    struct finding *const finding = finding_begin_once(kind, key, 2);
    if (!finding)
        return;
    finding->stands_from_ns = stands_from_ns;
    finding_add_party(finding, PEEK(waiter->tid), waiter);
    add_want(finding, waiter);
    finding_add_party(finding, PEEK(holder->tid), holder);
    finding_add_hold(finding, PROFILE_LEFT_HOLDING, hold);
    wanting_blame(waiter, serial, finding_publish(finding));
}

static void report(struct checked_thread *self, const struct visit *last, uint64_t stands_from_ns)
{
    if (last->thread == self)
        report_cycle(self, last, stands_from_ns);
    else
        report_gone_holder(self, self->visits[0].serial, last->thread, last->hold, stands_from_ns);
}

/* A reader that seems to be kept out by a writer may already have been let in. */
static bool rests_on_holds_alone(const struct checked_thread *self, const struct visit *last)
{
    for (const struct visit *visit = last; visit != self->visits;
         visit = &self->visits[visit->previous])
        if (!visit->hold)
            return false;
    return true;
}

void deadlock_look(struct checked_thread *self, const struct call *call)
{
    const struct visit *last = may_be_endless(self, call) ? waits_for_search(self) : NULL;
    if (!last)
        return;
    if (vigil_would_show(call) && rests_on_holds_alone(self, last)) {
        report(self, last, clock_now_ns() + CONFIRMATION_NS);
        return;
    }
    struct vigil vigil = vigil_begin(self, call);
    /* A chain also breaks when one of its threads goes from a condvar to that condvar's mutex. */
    while (last && !confirm(self, last, &vigil))
        last = vigil.found_free ? NULL : waits_for_search(self);
    if (last)
        report(self, last, 0);
    vigil_end(&vigil);
}

/* It cannot stay to confirm: the thread that will unlock for it may be waiting to join it. */
void deadlock_holder_exits(struct checked_thread *self)
{
    FOR_EACH_THREAD (waiter) {
        const uint32_t serial = atomic_load(&waiter->wanting.serial);
        if (!serial_is_waiting(serial) || PEEK(waiter->wanting.retakes_later) ||
            checked_thread_is_gone(waiter))
            continue;
        const struct hold *const hold = waits_for_hold(waiter, self);
        if (hold && waits_for_hold_is_real(self, hold))
            report_gone_holder(waiter, serial, self, hold, clock_now_ns() + CONFIRMATION_NS);
    }
}
