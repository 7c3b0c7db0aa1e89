/* The compact NUMA-aware lock (Dave Dice and Alex Kogan, 2019): MCS, but a leaver hands over to the
 * first waiter on its own NUMA node, so that the lock and its data stay in one socket. Those that
 * it passes over go to a second queue, which is handed on with the lock. State: the tail of a list
 * of places on the waiters' stacks. Order: first come, first served within a node. The second queue
 * goes back to the front when the node has no more waiters, or after CNA_MOST_PASSES hand-offs. */
#include "lib/mutex/cna.h"

#include "compat/node.h"
#include "lib/mutex/algorithm.h"
#include "lib/wait/until.h"

struct passed_over {
    struct place *first; /* null if there are none */
    struct place *last;
    unsigned passes;
};

struct place {
    _Atomic(struct place *) next;
    atomic_bool go;
    unsigned node;
    struct passed_over passed; /* comes with `go` */
};

/* Acquires the successor's place, from link_to(). */
static struct place *next_of(const struct place *place)
{
    return atomic_load_explicit(&place->next, memory_order_acquire);
}

static void link_to(struct place *place, struct place *next)
{
    atomic_store_explicit(&place->next, next, memory_order_release);
}

static void acquire(_Atomic uint64_t *tail, struct place *me)
{
    /* Releases our place to the successor's exchange; acquires the predecessor's. */
    struct place *const predecessor =
        (struct place *)atomic_exchange_explicit(tail, (uintptr_t)me, memory_order_acq_rel);
    if (predecessor == NULL)
        return;
    link_to(predecessor, me);
    notify(&predecessor->next);
    /* Acquire: from hand_over(). */
    WAIT_UNTIL(WAIT_GATE, &me->go, atomic_load_explicit(&me->go, memory_order_acquire));
}

static void hand_over(struct place *successor, struct passed_over passed)
{
    successor->passed = passed;
    atomic_store_explicit(&successor->go, true, memory_order_release);
    notify(&successor->go);
}

/* Moves `first` to `last` out of the main queue. Somebody is behind them, so no newcomer will link
 * to them. */
static void pass_over(struct passed_over *passed, struct place *first, struct place *last)
{
    link_to(last, NULL);
    if (passed->first == NULL)
        passed->first = first;
    else
        link_to(passed->last, first);
    passed->last = last;
}

/* The first waiter on our node, having passed over those before it; or null. */
static struct place *find_neighbour(struct place *me)
{
    struct place *before = NULL;
    struct place *waiter = next_of(me);
    for (; waiter != NULL && waiter->node != me->node; waiter = next_of(waiter))
        before = waiter;
    if (waiter != NULL && before != NULL)
        pass_over(&me->passed, next_of(me), before);
    return waiter;
}

static void release(_Atomic uint64_t *tail, struct place *me)
{
    static const struct passed_over nobody;
    struct passed_over *const passed = &me->passed;
    /* If we are the last, the second queue becomes the main one. Release: to the next exchange. */
    uint64_t last = (uintptr_t)me;
    if (next_of(me) != NULL ||
        !atomic_compare_exchange_strong_explicit(tail, &last, (uintptr_t)passed->last,
                                                 memory_order_release, memory_order_relaxed)) {
        WAIT_UNTIL(WAIT_GATE, &me->next, next_of(me) != NULL);
        struct place *const neighbour =
            passed->passes < CNA_MOST_PASSES ? find_neighbour(me) : NULL;
        if (neighbour != NULL) {
            passed->passes += passed->first != NULL;
            hand_over(neighbour, *passed);
            return;
        }
        if (passed->first == NULL)
            passed->first = next_of(me);
        else
            link_to(passed->last, next_of(me));
    }
    if (passed->first != NULL)
        hand_over(passed->first, nobody);
}

static void pass(_Atomic uint64_t *tail, struct mutex *mutex)
{
    struct place me = {.node = thread_node()};
    acquire(tail, &me);
    gate_take_word(mutex);
    release(tail, &me);
}

const struct mutex_algorithm mutex_cna = {.id = ID_mutex_cna, .pass = pass};
