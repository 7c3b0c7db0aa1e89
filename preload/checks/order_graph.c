/* A dead lock's node and edges stay in place until the next sweep, so no index is reused while an
 * edge still leads to it. */
#include "preload/checks/order_graph.h"

#include "compat/fork.h"
#include "compat/futex.h"
#include "compat/hash.h"
#include "compat/memory.h"
#include "compat/syscall.h"
#include "compat/thread.h"
#include "preload/support/warn.h"

#include <errno.h>
#include <sys/mman.h>

#define LOCK_PATIENCE_NS (200 * MILLISECOND)

enum {
    LEAST_SWEEP = 4096,
    /* The lock's word holds a fork epoch above these. */
    LOCK_WANTED = 1,
    LOCK_STUCK = 2,
    LOCK_EPOCH_SHIFT = 2,
};

_Atomic(struct order_graph *) order_graph;
static _Atomic uint32_t lock_word;

static void forget_everything(struct order_graph *graph)
{
    RAW_SYSCALL(SYS_madvise, graph, sizeof *graph, MADV_DONTNEED);
}

/* Whether a thread that a fork has removed held it goes into `torn`. */
static bool take_lock(bool *torn)
{
    const uint32_t epoch = fork_epoch();
    uint32_t take_as = epoch << LOCK_EPOCH_SHIFT;
    struct deadline patience = {0};
    for (uint32_t seen = PEEK(lock_word);; seen = PEEK(lock_word)) {
        if (seen >> LOCK_EPOCH_SHIFT != epoch) {
            *torn = seen != 0;
            if (atomic_compare_exchange_strong(&lock_word, &seen, take_as))
                return true;
            continue;
        }
        if (seen & LOCK_STUCK)
            return false;
        if (!(take_as & LOCK_WANTED))
            patience = deadline_after(LOCK_PATIENCE_NS);
        take_as |= LOCK_WANTED;
        if (atomic_compare_exchange_strong(&lock_word, &seen, take_as) &&
            futex_wait(&lock_word, take_as, FUTEX_ALL_CHANNELS, &patience) == ETIMEDOUT) {
            seen = take_as;
            atomic_compare_exchange_strong(&lock_word, &seen, take_as | LOCK_STUCK);
            return false;
        }
    }
}

void order_graph_unlock(void)
{
    if (atomic_exchange(&lock_word, 0) & LOCK_WANTED)
        futex_wake(&lock_word, 1, FUTEX_ALL_CHANNELS);
}

static struct order_graph *create(void)
{
    static bool refused;
    struct order_graph *const graph = refused ? NULL : memory_map(sizeof *graph);
    if (graph) {
        RAW_SYSCALL(SYS_madvise, graph, sizeof *graph, MADV_NOHUGEPAGE);
        atomic_store(&order_graph, graph);
    } else if (!refused) {
        refused = true;
        warn("no memory for the order of locks; it is not checked");
    }
    return graph;
}

struct order_graph *order_graph_lock(void)
{
    bool torn = false;
    if (!take_lock(&torn))
        return NULL;
    struct order_graph *const graph = PEEK(order_graph) ? PEEK(order_graph) : create();
    if (!graph)
        order_graph_unlock();
    else if (torn)
        forget_everything(graph);
    return graph;
}

uint32_t *order_graph_bucket(struct order_graph *graph, guard from, uint32_t to)
{
    return &graph->edge_buckets[hash_slot((uint64_t)from << 32 | to, EDGE_BITS - 1)];
}

uint32_t order_graph_add_edge(struct order_graph *graph, const struct edge *edge)
{
    const uint32_t index = ++graph->edge_count;
    struct edge *const added = &graph->edges[index];
    uint32_t *const bucket = order_graph_bucket(graph, edge->from, edge->to);
    struct node *const from = &graph->nodes[GUARD_NODE(edge->from)];
    if (added != edge)
        *added = *edge;
    added->next_in_bucket = *bucket;
    added->next_from = from->first_edge;
    *bucket = from->first_edge = index;
    return index;
}

static void sweep(struct order_graph *graph)
{
    graph->free_nodes = graph->free_node_count = 0;
    for (uint32_t index = 1; index <= graph->node_count; index++) {
        struct node *const node = &graph->nodes[index];
        node->first_edge = 0;
        if (!node->lock) {
            node->next = graph->free_nodes;
            graph->free_nodes = index;
            graph->free_node_count++;
        }
    }
    const struct edge *const last = &graph->edges[graph->edge_count];
    for (const struct edge *edge = &graph->edges[1]; edge <= last; edge++)
        *order_graph_bucket(graph, edge->from, edge->to) = 0;
    graph->edge_count = 0;
    for (const struct edge *edge = &graph->edges[1]; edge <= last; edge++)
        if (graph->nodes[GUARD_NODE(edge->from)].lock && graph->nodes[edge->to].lock)
            order_graph_add_edge(graph, edge);
    graph->swept_edge_count = graph->edge_count;
}

static bool has_room(const struct order_graph *graph, uint32_t nodes, uint32_t edges)
{
    return graph->node_count - graph->free_node_count + nodes < 1 << NODE_BITS &&
           graph->edge_count + edges < 1 << EDGE_BITS;
}

void order_graph_make_room(struct order_graph *graph, uint32_t count)
{
    if (has_room(graph, count, count)) {
        if (graph->edge_count > 2 * graph->swept_edge_count + LEAST_SWEEP)
            sweep(graph);
        return;
    }
    sweep(graph);
    /* A graph that stayed nearly full would be swept at every step. */
    if (has_room(graph, 1 << (NODE_BITS - 3), 1 << (EDGE_BITS - 3)))
        return;
    forget_everything(graph);
    static bool said;
    if (!said)
        warn("too many locks have nested to remember them all; the order check starts afresh");
    said = true;
}

static _Atomic uint32_t *bucket_of(struct order_graph *graph, const void *lock)
{
    return &graph->node_buckets[hash_slot((uintptr_t)lock, NODE_BITS)];
}

bool order_graph_may_know(const void *lock)
{
    struct order_graph *const graph = atomic_load(&order_graph);
    return graph && PEEK(*bucket_of(graph, lock)) != 0;
}

void order_graph_forget(struct order_graph *graph, const void *lock)
{
    struct node *before = NULL;
    for (uint32_t index = PEEK(*bucket_of(graph, lock)); index != 0; index = before->next) {
        struct node *const node = &graph->nodes[index];
        if (node->lock == lock) {
            node->lock = NULL;
            if (before)
                before->next = node->next;
            else
                POKE(*bucket_of(graph, lock), node->next);
            return;
        }
        before = node;
    }
}

struct node *order_graph_node(struct order_graph *graph, const void *lock, uint32_t life)
{
    _Atomic uint32_t *const bucket = bucket_of(graph, lock);
    for (uint32_t index = PEEK(*bucket); index != 0; index = graph->nodes[index].next)
        if (graph->nodes[index].lock == lock && graph->nodes[index].life == life)
            return &graph->nodes[index];
    order_graph_forget(graph, lock);

    uint32_t index = graph->free_nodes;
    if (index != 0) {
        graph->free_nodes = graph->nodes[index].next;
        graph->free_node_count--;
    } else {
        index = ++graph->node_count;
    }
    struct node *const node = &graph->nodes[index];
    const guard identity = ((node->identity | index) + (1U << NODE_BITS)) & ~GUARD_READING;
    *node = (struct node){.lock = lock, .life = life, .identity = identity, .next = PEEK(*bucket)};
    POKE(*bucket, index);
    return node;
}
