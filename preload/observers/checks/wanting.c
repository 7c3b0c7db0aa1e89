#include "preload/observers/checks/wanting.h"

#include "lib/rwlock/reading.h"
#include "preload/observers/checks/finding.h"
#include "preload/observers/checks/holds.h"
#include "preload/observers/checks/unchecked.h"

/* Where glibc runs the lock, its answer to a thread that already has it comes inside the wait. */
static bool is_refused_at_once(struct checked_thread *self, const struct call *call)
{
    const struct hold *const hold = holds_find_live(self, call->object);
    if (!hold || (hold_details_of(hold).flags & HOLD_INHERITED))
        return false;
    return call->operation == OPERATION_MUTEX
               ? (mutex_kind(call->object) & MUTEX_TYPE_MASK) == PTHREAD_MUTEX_ERRORCHECK
               : hold_details_of(hold).operation == OPERATION_WRITE;
}

static bool is_behind_writers(const struct call *call)
{
    const struct rwlock *const lock = call->object;
    return call->operation == OPERATION_READ && rwlock_holds_readers_back(lock) &&
           (shim.rwlock == NULL || lock->shared || !reading_exempts(lock));
}

bool wanting_begin(struct checked_thread *self, const struct observed_wait *wait)
{
    const struct call *const call = wait->call;
    struct wanting *const wanting = &self->wanting;
    const uint32_t serial = PEEK(wanting->serial);
    const bool on_cond = call->operation == OPERATION_COND;
    if (!on_cond && (wait->timed || is_refused_at_once(self, call)))
        return false;
    if (serial_is_waiting(serial)) {
        checks_give_up(UNCHECKED_NESTED_WAIT);
        return false;
    }

    POKE(wanting->operation, on_cond ? OPERATION_MUTEX : call->operation);
    POKE(wanting->lock, on_cond ? self->cond_mutex : call->object);
    POKE(wanting->cond, on_cond ? call->object : NULL);
    POKE(wanting->retakes_later, on_cond && shim.cond != NULL && !cond_needs_glibc(call->object));
    POKE(wanting->fate, FATE_OPEN);
    POKE(wanting->behind_writers, is_behind_writers(call));
    /* A condvar's waiter that holds nothing else is in no cycle, and is not unwound. */
    if (on_cond && holds_count(self) <= (holds_find(self, self->cond_mutex) ? 1U : 0U)) {
        wanting->trace.shape.depth = 1;
        wanting->trace.addresses[0] = (uintptr_t)call->site;
    } else {
        trace_capture(&wanting->trace, call->site);
    }
    atomic_store(&wanting->serial, serial + 1);
    return true;
}

static void withdraw(struct wanting *wanting, bool served)
{
    const uint32_t finding = atomic_exchange(&wanting->finding, 0);
    if (finding != 0 && served)
        finding_withdraw(finding);
}

void wanting_end(struct checked_thread *self, enum outcome outcome)
{
    /* This pair is against the pair in wanting_blame(): at least one of the two withdraws. */
    atomic_store(&self->wanting.serial, (PEEK(self->wanting.serial) | 1) + 1);
    if (atomic_load(&self->wanting.finding) != 0)
        withdraw(&self->wanting, outcome == OUTCOME_SERVED || outcome == OUTCOME_TIMED_OUT);
}

void wanting_blame(struct checked_thread *waiter, uint32_t serial, uint32_t finding)
{
    atomic_store(&waiter->wanting.finding, finding);
    if (atomic_load(&waiter->wanting.serial) != serial)
        withdraw(&waiter->wanting, true);
}

void wanting_relieve(const void *lock)
{
    FOR_EACH_THREAD (waiter)
        if (atomic_load(&waiter->wanting.finding) != 0 && PEEK(waiter->wanting.cond) &&
            PEEK(waiter->wanting.lock) == lock && !checked_thread_is_gone(waiter))
            withdraw(&waiter->wanting, true);
}
