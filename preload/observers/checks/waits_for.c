#include "preload/observers/checks/waits_for.h"

#include "compat/memory.h"
#include "preload/observers/checks/holds.h"
#include "preload/observers/checks/unchecked.h"

bool waits_for_hold_is_real(const struct checked_thread *holder, const struct hold *hold)
{
    return !life_was_handed_over(PEEK(hold->lock)) && hold_is_real(holder, hold);
}

const struct hold *waits_for_hold(const struct checked_thread *waiter,
                                  struct checked_thread *holder)
{
    /* A condvar's waiter lists its mutex until it has given it up. */
    if (holder == waiter && PEEK(waiter->wanting.cond))
        return NULL;
    const struct hold *const hold = holds_find(holder, PEEK(waiter->wanting.lock));
    if (!hold)
        return NULL;
    const struct hold_details details = PEEK(hold->details);
    if (details.operation == OPERATION_READ && PEEK(waiter->wanting.operation) == OPERATION_READ)
        return NULL;
    /* That thread lives on in the parent. */
    if ((details.flags & HOLD_PROCESS_SHARED) && checked_thread_was_lost_in_fork(holder))
        return NULL;
    return (details.flags & HOLD_ROBUST) && checked_thread_is_gone(holder) ? NULL : hold;
}

static bool queues_ahead(const struct checked_thread *writer, const struct checked_thread *reader)
{
    return PEEK(reader->wanting.behind_writers) &&
           PEEK(writer->wanting.operation) == OPERATION_WRITE &&
           PEEK(writer->wanting.lock) == PEEK(reader->wanting.lock);
}

bool waits_for_stands(const struct checked_thread *self, const struct visit *last)
{
    for (const struct visit *visit = last; visit != self->visits;
         visit = &self->visits[visit->previous]) {
        const struct checked_thread *const waiter = self->visits[visit->previous].thread;
        if (atomic_load(&visit->thread->wanting.serial) != visit->serial)
            return false;
        /* To overwrite a lock does not free a thread that sleeps on it. */
        const bool stranded =
            waiter == self && atomic_load(&self->wanting.fate) == FATE_OVERWRITTEN;
        if (visit->hold && (visit->hold != waits_for_hold(waiter, visit->thread) ||
                            !(stranded || waits_for_hold_is_real(visit->thread, visit->hold))))
            return false;
    }
    return true;
}

static bool has_reached(const struct checked_thread *self, uint32_t count,
                        const struct checked_thread *thread)
{
    for (uint32_t i = 1; i < count; i++)
        if (self->visits[i].thread == thread)
            return true;
    return false;
}

static bool grow_visits(struct checked_thread *self)
{
    enum {
        GROWTH = 8
    };
    const size_t bytes = self->visit_capacity * sizeof(struct visit);
    struct visit *const larger = memory_map(GROWTH * bytes);
    if (!larger) {
        checks_give_up(UNCHECKED_NO_MEMORY);
        return false;
    }
    /* Volatile keeps it from becoming a call to memcpy, which sanitizers interpose. */
    for (uint32_t i = 0; i < self->visit_capacity; i++)
        larger[i] = ((const volatile struct visit *)self->visits)[i];
    if (self->visits != self->near_visits)
        memory_unmap(self->visits, bytes);
    self->visits = larger;
    self->visit_capacity *= GROWTH;
    return true;
}

/* Adds the threads that one visit's thread waits for. Returns the end of a chain, or null. */
static const struct visit *follow(struct checked_thread *self, uint32_t from, uint32_t threads,
                                  uint32_t *count)
{
    const struct checked_thread *const waiter = self->visits[from].thread;
    for (uint32_t index = 0; index < threads; index++) {
        struct checked_thread *const thread = checked_thread_at(index);
        if (!thread)
            continue;
        /* Against the store in wanting_begin(): of the threads that close a cycle together,
         * at least one sees all the others' waits, and the holds that they had before. */
        const uint32_t serial = atomic_load(&thread->wanting.serial);
        const bool gone = checked_thread_is_gone(thread);
        /* Whoever waits for a thread that is gone makes a finding of its own. */
        if (gone ? from != 0 : !serial_is_waiting(serial))
            continue;
        const struct hold *const hold = waits_for_hold(waiter, thread);
        if (!hold && (gone || !queues_ahead(thread, waiter)))
            continue;
        if (*count == self->visit_capacity && !grow_visits(self))
            break;
        struct visit *const visit = &self->visits[*count];
        *visit = (struct visit){thread, hold, serial, from};
        if (thread != self && !gone)
            *count += !has_reached(self, *count, thread);
        else if (waits_for_stands(self, visit))
            return visit;
    }
    return NULL;
}

const struct visit *waits_for_search(struct checked_thread *self)
{
    const uint32_t threads = checked_thread_count();
    self->visits[0] = (struct visit){.thread = self, .serial = PEEK(self->wanting.serial)};
    uint32_t count = 1;
    for (uint32_t from = 0; from < count; from++) {
        const struct visit *const last = follow(self, from, threads, &count);
        if (last)
            return last;
    }
    return NULL;
}
