#include "preload/checks/deadlock.h"

#include "compat/futex.h"
#include "compat/hash.h"
#include "lib/mutex/mutex.h"
#include "preload/checks/finding.h"
#include "preload/checks/holds.h"
#include "preload/checks/waits_for.h"

#define CONFIRMATION_NS (1500 * MILLISECOND)
#define FIRST_NAP_NS (50 * MICROSECOND)
#define LONGEST_NAP_NS (50 * MILLISECOND)

static _Atomic uint32_t handovers;
static _Atomic uint32_t confirming;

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

static bool confirm(const struct checked_thread *self, const struct visit *last)
{
    const uint64_t certain_ns = clock_now_ns() + CONFIRMATION_NS;
    atomic_fetch_add(&confirming, 1);
    bool stands = true;
    for (uint64_t nap_ns = FIRST_NAP_NS;; nap_ns += nap_ns < LONGEST_NAP_NS ? nap_ns / 2 : 0) {
        const uint32_t seen = atomic_load(&handovers);
        stands = waits_for_stands(self, last);
        const uint64_t now_ns = clock_now_ns();
        if (!stands || now_ns >= certain_ns)
            break;
        const struct deadline nap =
            deadline_after(nap_ns < certain_ns - now_ns ? nap_ns : certain_ns - now_ns);
        futex_wait(&handovers, seen, FUTEX_ALL_CHANNELS, &nap);
    }
    atomic_fetch_sub(&confirming, 1);
    return stands;
}

void deadlock_look_again(void)
{
    atomic_fetch_add(&handovers, 1);
    if (atomic_load(&confirming) != 0)
        futex_wake(&handovers, FUTEX_EVERYONE, FUTEX_ALL_CHANNELS);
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

static void report_cycle(struct checked_thread *self, const struct visit *last)
{
    unsigned length = 0;
    uint64_t key = 0;
    for (const struct visit *visit = last; visit != self->visits;
         visit = &self->visits[visit->previous]) {
        length++;
        key += key_of(visit->thread, visit->serial);
    }
    const enum profile_finding_kind kind = length == 1 ? PROFILE_SELF_DEADLOCK : PROFILE_DEADLOCK;
    struct finding *const finding =
        finding_is_new(kind, key) ? finding_begin(kind, 2 * length) : NULL;
    if (!finding)
        return;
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
    struct finding *const finding = finding_is_new(kind, key) ? finding_begin(kind, 2) : NULL;
    if (!finding)
        return;
    finding->stands_from_ns = stands_from_ns;
    finding_add_party(finding, PEEK(waiter->tid), waiter);
    add_want(finding, waiter);
    finding_add_party(finding, PEEK(holder->tid), holder);
    finding_add_hold(finding, PROFILE_LEFT_HOLDING, hold);
    wanting_blame(waiter, serial, finding_publish(finding));
}

void deadlock_look(struct checked_thread *self, const struct call *call)
{
    if (!may_be_endless(self, call))
        return;
    /* A chain also breaks when one of its threads goes from a condvar to that condvar's mutex. */
    const struct visit *last = NULL;
    do
        last = waits_for_search(self);
    while (last && !confirm(self, last));
    if (!last)
        return;
    if (last->thread == self)
        report_cycle(self, last);
    else
        report_gone_holder(self, self->visits[0].serial, last->thread, last->hold, 0);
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
