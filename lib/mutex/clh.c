/* The CLH queue lock (Travis Craig, 1993; Peter Magnusson, Anders Landin and Erik Hagersten, 1994).
 * Each waiter watches its predecessor's node. A node outlives its thread's turn, so it comes from
 * the pool and the successor gives it back. State: the tail of the queue. Order: first come, first
 * served. */
#include "lib/mutex/algorithm.h"
#include "lib/storage/pool.h"
#include "lib/wait/until.h"

struct node {
    atomic_bool done;
};

static void acquire(_Atomic uint64_t *tail, struct node *me)
{
    /* Releases our node to the successor's exchange; acquires the predecessor's. */
    struct node *const predecessor =
        (struct node *)atomic_exchange_explicit(tail, (uintptr_t)me, memory_order_acq_rel);
    if (predecessor == NULL)
        return;
    /* Acquire: from the store in release(). */
    WAIT_UNTIL(WAIT_GATE, predecessor,
               atomic_load_explicit(&predecessor->done, memory_order_acquire));
    pool_give(predecessor);
}

static void release(_Atomic uint64_t *tail, struct node *me)
{
    /* An idle lock keeps no node. Release: to the next thread's exchange. */
    uint64_t last = (uintptr_t)me;
    if (atomic_compare_exchange_strong_explicit(tail, &last, 0, memory_order_release,
                                                memory_order_relaxed)) {
        pool_give(me);
        return;
    }
    atomic_store_explicit(&me->done, true, memory_order_release);
    notify(me);
}

static void pass(_Atomic uint64_t *tail, struct mutex *mutex)
{
    struct node *const me = pool_take_line(mutex);
    if (me != NULL)
        acquire(tail, me);
    gate_take_word(mutex);
    if (me != NULL)
        release(tail, me);
}

const struct mutex_algorithm mutex_clh = {.id = ID_mutex_clh, .pass = pass};
