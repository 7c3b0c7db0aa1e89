/* The MCS queue lock (John Mellor-Crummey and Michael Scott, 1991).
 * State: the tail of a list of nodes on the waiters' stacks. Each waiter watches only its own node.
 * Order: first come, first served. */
#include "lib/mutex/algorithm.h"
#include "lib/wait/until.h"

struct node {
    _Atomic(struct node *) next;
    atomic_bool go;
};

static void acquire(_Atomic uint64_t *tail, struct node *me)
{
    /* Releases our node to the successor's exchange; acquires the predecessor's. */
    struct node *const predecessor =
        (struct node *)atomic_exchange_explicit(tail, (uintptr_t)me, memory_order_acq_rel);
    if (predecessor == NULL)
        return;
    /* Release: to the predecessor's load in release(). */
    atomic_store_explicit(&predecessor->next, me, memory_order_release);
    notify(&predecessor->next);
    WAIT_UNTIL(WAIT_GATE, &me->go, atomic_load_explicit(&me->go, memory_order_acquire));
}

static void release(_Atomic uint64_t *tail, struct node *me)
{
    uint64_t last = (uintptr_t)me;
    /* Release: to the exchange of the next thread to find the queue empty. */
    if (atomic_compare_exchange_strong_explicit(tail, &last, 0, memory_order_release,
                                                memory_order_relaxed))
        return;
    WAIT_UNTIL(WAIT_GATE, &me->next, atomic_load_explicit(&me->next, memory_order_acquire) != NULL);
    struct node *const successor = atomic_load_explicit(&me->next, memory_order_relaxed);
    /* Release: to the successor's load in acquire(). */
    atomic_store_explicit(&successor->go, true, memory_order_release);
    notify(&successor->go);
}

static void pass(_Atomic uint64_t *tail, struct mutex *mutex)
{
    struct node me = {NULL, false};
    acquire(tail, &me);
    gate_take_word(mutex);
    release(tail, &me);
}

const struct mutex_algorithm mutex_mcs = {.id = ID_mutex_mcs, .pass = pass};
