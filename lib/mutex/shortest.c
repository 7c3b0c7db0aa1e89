/* Shortest job next, with ageing.
 * State: a stack of waiters that have just come, and a bit for having a leader. The leader keeps
 * the queue. It takes the word, and only then chooses who is to have it, so a waiter that came
 * during the last hold is considered too. The time until it gets the word again tells it how long
 * the chosen thread holds this mutex.
 * Order: the waiter whose holds are briefest, and the longest waiter among equals. One that has
 * lost a few times its own hold to those who overtook it cannot be overtaken again. */
#include "compat/hash.h"
#include "compat/thread.h"
#include "lib/mutex/algorithm.h"
#include "lib/wait/until.h"

/* Holds count as equal unless one is this much less than half the other: they include a wake-up. */
#define NOISE_NS (50 * MICROSECOND)

enum {
    AGED_AT_OWN_HOLDS = 4,
    ESTIMATE_BITS = 10,
    LED = 1,
};

enum call {
    CALLED_NOT,
    CALLED_TO_LEAD,
    CALLED_TO_HOLD
};

struct queue {
    struct waiter *first;
    _Atomic uint64_t *holders_estimate; /* null before the first hand-over */
    uint64_t handed_over_ns;
};

struct waiter {
    struct waiter *next;
    _Atomic(enum call) call;
    _Atomic uint64_t *estimate;
    uint64_t expected_ns;
    uint64_t lost_ns;
    bool is_overtaken;  /* by the present holder */
    struct queue queue; /* while it leads */
};

/* By thread and mutex. An unknown one expects 0, so it soon gets its turn and is measured. */
static _Atomic uint64_t estimates[1 << ESTIMATE_BITS];

static void call(struct waiter *waiter, enum call to)
{
    /* Release: to the waiter's load in pass(), for the queue or for the word. */
    atomic_store_explicit(&waiter->call, to, memory_order_release);
    notify(&waiter->call);
}

static void admit_newcomers(_Atomic uint64_t *state, struct queue *queue)
{
    struct waiter **end = &queue->first;
    while (*end != NULL)
        end = &(*end)->next;
    /* Acquire: from the newcomers' exchanges in pass(). */
    struct waiter *newest =
        (struct waiter *)(atomic_exchange_explicit(state, LED, memory_order_acquire) - LED);
    while (newest != NULL) {
        struct waiter *const older = newest->next;
        newest->next = *end;
        *end = newest;
        newest = older;
    }
}

static void learn_from_hold(struct queue *queue)
{
    const uint64_t now_ns = clock_now_ns();
    const uint64_t held_ns = now_ns - queue->handed_over_ns + 1;
    queue->handed_over_ns = now_ns;
    if (queue->holders_estimate == NULL)
        return;
    const uint64_t old_ns = atomic_load_explicit(queue->holders_estimate, memory_order_relaxed);
    atomic_store_explicit(queue->holders_estimate, old_ns != 0 ? (old_ns + held_ns) / 2 : held_ns,
                          memory_order_relaxed);
    for (struct waiter *waiter = queue->first; waiter != NULL; waiter = waiter->next) {
        waiter->lost_ns += waiter->is_overtaken ? held_ns : 0;
        waiter->is_overtaken = false;
    }
}

static struct waiter *shortest_in(const struct queue *queue)
{
    struct waiter *best = queue->first;
    for (struct waiter *waiter = best; waiter != NULL; waiter = waiter->next) {
        if (waiter->lost_ns > AGED_AT_OWN_HOLDS * waiter->expected_ns)
            return waiter;
        if (2 * waiter->expected_ns + NOISE_NS < best->expected_ns)
            best = waiter;
    }
    return best;
}

static struct waiter *take_out_shortest(struct queue *queue)
{
    struct waiter *const chosen = shortest_in(queue);
    struct waiter **link = &queue->first;
    for (; *link != chosen; link = &(*link)->next)
        (*link)->is_overtaken = true;
    *link = chosen->next;
    queue->holders_estimate = chosen->estimate;
    return chosen;
}

static void pass_on_the_lead(_Atomic uint64_t *state, struct queue *queue)
{
    uint64_t alone = LED;
    if (queue->first == NULL) {
        /* Release: to the exchange of the next thread to find no leader. */
        if (atomic_compare_exchange_strong_explicit(state, &alone, 0, memory_order_release,
                                                    memory_order_relaxed))
            return;
        admit_newcomers(state, queue);
    }
    /* The likeliest choice, which then needs no second wake-up. */
    struct waiter *const leader = shortest_in(queue);
    leader->queue = *queue;
    call(leader, CALLED_TO_LEAD);
}

static void lead(_Atomic uint64_t *state, struct mutex *mutex, struct waiter *me)
{
    for (;;) {
        gate_take_word(mutex);
        admit_newcomers(state, &me->queue);
        learn_from_hold(&me->queue);
        struct waiter *const chosen = take_out_shortest(&me->queue);
        if (chosen == me)
            break;
        call(chosen, CALLED_TO_HOLD);
    }
    pass_on_the_lead(state, &me->queue);
}

static void pass(_Atomic uint64_t *state, struct mutex *mutex)
{
    struct waiter me = {.estimate = &estimates[hash_slot(
                            hash_mix((uint64_t)thread_id(), (uintptr_t)mutex), ESTIMATE_BITS)]};
    me.expected_ns = atomic_load_explicit(me.estimate, memory_order_relaxed);
    uint64_t seen = atomic_load_explicit(state, memory_order_relaxed);
    do
        me.next = (struct waiter *)(seen & ~(uint64_t)LED);
    /* Releases our node to admit_newcomers(); acquires from the last leader. */
    while (!atomic_compare_exchange_weak_explicit(state, &seen, (uintptr_t)&me | LED,
                                                  memory_order_acq_rel, memory_order_relaxed));
    if (seen != 0) {
        WAIT_UNTIL(WAIT_GATE, &me.call,
                   atomic_load_explicit(&me.call, memory_order_acquire) != CALLED_NOT);
        if (atomic_load_explicit(&me.call, memory_order_relaxed) == CALLED_TO_HOLD)
            return;
    }
    lead(state, mutex, &me);
}

const struct mutex_algorithm mutex_shortest = {.id = ID_mutex_shortest, .pass = pass};
