#include "preload/observers/checks/condvars.h"

#include "compat/hash.h"
#include "compat/memory.h"
#include "preload/observers/checks/misuse.h"
#include "preload/observers/checks/unchecked.h"
#include "preload/observers/checks/wanting.h"

enum {
    SLOT_BITS = 10
};

/* Condvars that share a slot can only hide each other's findings. */
static struct slot {
    _Alignas(CACHE_LINE) _Atomic uint32_t waiters;
    _Atomic uint64_t wakes; /* two for each thread that may have been woken */
    _Atomic(const void *) last_mutex;
} * slots;

bool condvars_start(void)
{
    slots = memory_map(sizeof *slots << SLOT_BITS);
    if (!slots)
        checks_give_up(UNCHECKED_NO_MEMORY);
    return slots != NULL;
}

static struct slot *slot_of(const void *cond)
{
    return &slots[hash_slot((uintptr_t)cond, SLOT_BITS)];
}

void condvars_count_wake(const void *cond, bool everyone)
{
    struct slot *const slot = slot_of(cond);
    if (atomic_load(&slot->waiters) != 0)
        atomic_fetch_add(&slot->wakes, everyone ? 2 * MOST_THREADS : 1);
}

static bool waits_on(const struct checked_thread *thread, const void *cond, const void *unless_with)
{
    return serial_is_waiting(atomic_load(&thread->wanting.serial)) &&
           PEEK(thread->wanting.cond) == cond && PEEK(thread->wanting.lock) != unless_with &&
           !checked_thread_is_gone(thread);
}

/* One of a group of waiters that cannot all have been woken, or null. */
static const struct checked_thread *find_sleeper(const void *cond, const void *unless_with)
{
    FOR_EACH_THREAD (candidate) {
        if (!waits_on(candidate, cond, unless_with))
            continue;
        const uint64_t since = PEEK(candidate->wanting.wakes);
        if (atomic_load(&slot_of(cond)->wakes) - since >= 2 * MOST_THREADS)
            continue;
        uint64_t group = 0;
        FOR_EACH_THREAD (thread)
            group += waits_on(thread, cond, unless_with) && PEEK(thread->wanting.wakes) >= since;
        if (group > (atomic_load(&slot_of(cond)->wakes) - since + 1) / 2)
            return candidate;
    }
    return NULL;
}

static void finish_with_sleeper(struct finding *finding, const struct checked_thread *sleeper,
                                const void *cond)
{
    finding_add_party(finding, PEEK(sleeper->tid), sleeper);
    struct trace *const trace = finding_add(finding, PROFILE_WAITS_ON, OPERATION_COND, cond);
    if (sleeper->wanting.trace.shape.depth > 1)
        trace_copy(trace, &sleeper->wanting.trace);
    else
        trace_just(trace, (const void *)sleeper->wanting.trace.addresses[0]);
    finding_add(finding, PROFILE_WITH, OPERATION_MUTEX, PEEK(sleeper->wanting.lock));
    finding_publish(finding);
}

void condvars_wait_begins(struct checked_thread *self, const struct call *call)
{
    struct slot *const slot = slot_of(call->object);
    const bool has_company = atomic_fetch_add(&slot->waiters, 1) != 0;
    POKE(self->wanting.wakes, atomic_load(&slot->wakes));
    if (PEEK(slot->last_mutex) == self->cond_mutex)
        return;
    POKE(slot->last_mutex, self->cond_mutex);
    const struct checked_thread *const sleeper =
        has_company ? find_sleeper(call->object, self->cond_mutex) : NULL;
    struct finding *const finding =
        sleeper ? misuse_begin(PROFILE_WAIT_TWO_MUTEXES, PROFILE_WAITS_ON, call) : NULL;
    if (!finding)
        return;
    finding_add(finding, PROFILE_WITH, OPERATION_MUTEX, self->cond_mutex);
    finish_with_sleeper(finding, sleeper, call->object);
}

void condvars_wait_ends(const struct call *call)
{
    atomic_fetch_sub(&slot_of(call->object)->waiters, 1);
}

void condvars_destroying(const struct call *call)
{
    const struct checked_thread *const sleeper =
        PEEK(slot_of(call->object)->waiters) != 0 ? find_sleeper(call->object, NULL) : NULL;
    struct finding *const finding =
        sleeper ? misuse_begin(PROFILE_DESTROY_WAITED_ON, PROFILE_DESTROYS, call) : NULL;
    if (finding)
        finish_with_sleeper(finding, sleeper, call->object);
}
