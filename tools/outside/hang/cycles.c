#include "tools/outside/hang/cycles.h"

#include "tools/outside/hang/doing.h"

/* A lock from before a fork can only be the main thread's, or nobody's. */
static struct seen_thread *awaited_by(const struct hang *hang, const struct seen_thread *thread)
{
    const uint32_t pid = hang->process.pid;
    return thread->wait.holder == HELD_SINCE_FORK ? hang_thread(hang, thread_own_id(pid, pid))
                                                  : thread->wait.held_by;
}

static void add_thread(struct arena *arena, struct knot *knot, struct seen_thread *thread)
{
    knot->stood_still = thread->stood_still && (knot->stood_still || !knot->threads.count);
    knot->is_timed |= thread->wait.is_timed;
    knot->anybody_may_unlock |= thread->wait.anybody_may_unlock;
    LIST_APPEND(arena, knot->threads, thread);
}

static struct knot cycle_from(const struct hang *hang, struct seen_thread *first)
{
    struct knot knot = {.kind = awaited_by(hang, first) == first ? PROFILE_SELF_DEADLOCK
                                                                 : PROFILE_DEADLOCK};
    struct seen_thread *thread = first;
    do {
        add_thread(&hang->report->arena, &knot, thread);
        if (thread->wait.holder == HELD_SINCE_FORK)
            knot.kind = PROFILE_HOLDER_LOST_IN_FORK;
    } while ((thread = awaited_by(hang, thread)) != first);
    return knot;
}

/* One for each lock, with the first of its waiters that will not give up. */
static void add_if_abandoned(const struct hang *hang, knot_list *knots, struct seen_thread *thread)
{
    const enum holder holder = thread->wait.holder;
    if ((holder != HELD_BY_EXITED && holder != HELD_SINCE_FORK && holder != HELD_FOR_EVER) ||
        thread->wait.is_timed)
        return;
    struct knot knot = {.kind = holder == HELD_FOR_EVER    ? PROFILE_DEADLOCK
                                : holder == HELD_BY_EXITED ? PROFILE_HOLDER_EXITED
                                                           : PROFILE_HOLDER_LOST_IN_FORK};
    add_thread(&hang->report->arena, &knot, thread);
    for (struct knot *known = knots->items; known != knots->items + knots->count; known++)
        if (known->threads.items[0]->wait.address == thread->wait.address) {
            if (!known->stood_still)
                *known = knot;
            return;
        }
    LIST_APPEND(&hang->report->arena, *knots, knot);
}

knot_list find_knots(const struct hang *hang)
{
    struct arena *const arena = &hang->report->arena;
    struct seen_thread *const threads = hang->threads.items;
    /* By thread: the walk that first reached it, from 1. */
    size_t *const walks = arena_take(arena, hang->threads.count, sizeof *walks);
    knot_list knots = {0};
    for (size_t walk = 1; walk <= hang->threads.count; walk++) {
        struct seen_thread *thread = &threads[walk - 1];
        while (thread && !walks[thread - threads]) {
            walks[thread - threads] = walk;
            struct seen_thread *const next = awaited_by(hang, thread);
            if (!next)
                add_if_abandoned(hang, &knots, thread);
            thread = next;
        }
        if (thread && walks[thread - threads] == walk)
            LIST_APPEND(arena, knots, cycle_from(hang, thread));
    }
    return knots;
}

/* Where a lock was taken is not known. */
static struct fact fact_of_hold(struct hang *hang, const struct seen_thread *waiter,
                                enum profile_verb verb)
{
    return (struct fact){.verb = verb,
                         .lock = waiter->lock,
                         .address = waiter->wait.address,
                         .stack = report_stack(hang->report, NULL, 0)};
}

void report_knot(struct hang *hang, const struct knot *knot)
{
    struct arena *const arena = &hang->report->arena;
    struct finding finding = {.kind = knot->kind, .process = &hang->process};
    const size_t count = knot->threads.count;
    for (size_t i = 0; i < count; i++) {
        struct seen_thread *const thread = knot->threads.items[i];
        const struct seen_thread *const before = knot->threads.items[(i + count - 1) % count];
        if (!thread->wait.held_by && thread->wait.holder_id) {
            struct party gone = {.tid = thread->wait.holder_id, .name = ""};
            const bool has_exited = thread->wait.holder == HELD_BY_EXITED;
            LIST_APPEND(
                arena, gone.facts,
                fact_of_hold(hang, thread, has_exited ? PROFILE_LEFT_HOLDING : PROFILE_HOLDS));
            LIST_APPEND(arena, finding.parties, gone);
        }
        struct party party = {.tid = thread->tid, .name = thread->name};
        if (before->wait.held_by == thread && before->wait.awaited != AWAITS_THREAD)
            LIST_APPEND(arena, party.facts, fact_of_hold(hang, before, PROFILE_HOLDS));
        LIST_APPEND(arena, party.facts, fact_of_wait(thread));
        LIST_APPEND(arena, finding.parties, party);
        thread->is_in_finding = true;
    }
    LIST_APPEND(arena, hang->report->findings, finding);
}
