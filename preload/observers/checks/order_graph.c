/* A dead lock's node and edges stay in place until the next sweep, so no index is reused while an
 * edge still leads to it. */
#include "preload/observers/checks/order_graph.h"

#include "compat/fork.h"
#include "compat/futex.h"
#include "compat/hash.h"
#include "preload/observers/checks/unchecked.h"

#include <errno.h>

#define LOCK_PATIENCE_NS SECOND

enum {
    LEAST_SWEEP = 4096,
    NODE_TIERS = 4,
    /* The lock's word holds a fork epoch above these. */
    LOCK_WANTED = 1,
    LOCK_STUCK = 2,
    LOCK_EPOCH_SHIFT = 2,
};

struct node_bucket {
    _Atomic uint32_t first;
    _Atomic uint32_t deaths;
};

static struct order_graph the_graph = {
    .nodes = SPARSE_ARRAY(struct node, 7, NODE_BITS),
    .edges = SPARSE_ARRAY(struct edge, 7, EDGE_BITS),
    .steps = SPARSE_ARRAY(struct step_taken, 9, NODE_BITS + 1),
    .node_buckets = SPARSE_TIERS(struct node_bucket, 11, 2, NODE_TIERS),
    .edge_buckets = SPARSE_TIERS(uint32_t, 10, 2, 5),
    .known_nestings = SPARSE_TIERS(uint64_t, 10, 2, 4),
};
static _Atomic uint32_t lock_word;

/* It relies on nothing that a fork may have left half done. */
static void forget_everything(struct order_graph *graph)
{
    sparse_clear(&graph->known_nestings);
    sparse_clear(&graph->nodes);
    sparse_clear(&graph->edges);
    sparse_clear(&graph->node_buckets);
    sparse_clear(&graph->edge_buckets);
    graph->node_count = graph->free_nodes = graph->free_node_count = 0;
    graph->edge_count = graph->swept_edge_count = 0;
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
            futex_wait(&lock_word, take_as, &patience) == ETIMEDOUT) {
            seen = take_as;
            atomic_compare_exchange_strong(&lock_word, &seen, take_as | LOCK_STUCK);
            return false;
        }
    }
}

void order_graph_unlock(void)
{
    if (atomic_exchange(&lock_word, 0) & LOCK_WANTED)
        futex_wake(&lock_word, 1);
}

NEVER_INLINE struct order_graph *order_graph_lock(void)
{
    bool torn = false;
    if (!take_lock(&torn)) {
        checks_give_up(UNCHECKED_ORDER_BUSY);
        return NULL;
    }
    if (torn) {
        forget_everything(&the_graph);
        checks_give_up(UNCHECKED_ORDER_FORKED);
    }
    return &the_graph;
}

uint32_t *order_graph_bucket(struct order_graph *graph, guard from, uint32_t to)
{
    return sparse_bucket(&graph->edge_buckets, graph->edge_tier,
                         ((uint64_t)from << 32 | to) * GOLDEN_RATIO);
}

/* Null until a lock first nests. */
static struct node_bucket *bucket_in(const struct order_graph *graph, unsigned tier,
                                     const void *lock)
{
    return sparse_bucket(&graph->node_buckets, tier, (uintptr_t)lock * GOLDEN_RATIO);
}

static struct node_bucket *bucket_of(const struct order_graph *graph, const void *lock)
{
    return bucket_in(graph, atomic_load(&graph->node_tier), lock);
}

uint32_t order_graph_add_edge(struct order_graph *graph, const struct edge *edge)
{
    const uint32_t index = ++graph->edge_count;
    struct edge *const added = order_edge(graph, index);
    uint32_t *const bucket = order_graph_bucket(graph, edge->from, edge->to);
    struct node *const from = order_node(graph, GUARD_NODE(edge->from));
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
        struct node *const node = order_node(graph, index);
        node->first_edge = 0;
        if (!node->lock) {
            node->next = graph->free_nodes;
            graph->free_nodes = index;
            graph->free_node_count++;
        }
    }
    const uint32_t last = graph->edge_count;
    for (uint32_t index = 1; index <= last; index++) {
        const struct edge *const edge = order_edge(graph, index);
        *order_graph_bucket(graph, edge->from, edge->to) = 0;
    }
    graph->edge_count = 0;
    for (uint32_t index = 1; index <= last; index++) {
        const struct edge *const edge = order_edge(graph, index);
        if (order_node(graph, GUARD_NODE(edge->from))->lock && order_node(graph, edge->to)->lock)
            order_graph_add_edge(graph, edge);
    }
    graph->swept_edge_count = graph->edge_count;
}

static bool map_up_to(struct sparse *array, uint32_t last)
{
    for (unsigned piece = 0; !sparse_at(array, last); piece++)
        if (!sparse_piece(array, piece) && !sparse_map_piece(array, piece))
            return false;
    return true;
}

static bool is_within_limits(const struct order_graph *graph, uint32_t nodes, uint32_t edges)
{
    return graph->node_count - graph->free_node_count + nodes < 1 << NODE_BITS &&
           graph->edge_count + edges < 1 << EDGE_BITS;
}

static bool reserve(struct order_graph *graph, uint32_t nodes, uint32_t edges)
{
    const uint32_t last_node =
        graph->node_count + (nodes > graph->free_node_count ? nodes - graph->free_node_count : 0);
    return is_within_limits(graph, nodes, edges) && map_up_to(&graph->nodes, last_node) &&
           map_up_to(&graph->steps, 2 * last_node) &&
           map_up_to(&graph->edges, graph->edge_count + edges) &&
           sparse_reach_bucket(&graph->node_buckets, 0, 0) &&
           sparse_reach_bucket(&graph->edge_buckets, 0, 0);
}

/* A table that is refused its next tier only gets slower. */
static bool outgrows(struct sparse *table, unsigned tier, uint32_t buckets_wanted)
{
    return buckets_wanted > 1U << (table->first_bits + tier * table->growth_bits) &&
           sparse_reach_bucket(table, tier + 1, 0);
}

static void move_nodes_to(struct order_graph *graph, unsigned tier)
{
    for (uint32_t index = 1; index <= graph->node_count; index++) {
        struct node *const node = order_node(graph, index);
        if (node->lock)
            node->next = atomic_exchange(&bucket_in(graph, tier, node->lock)->first, index);
    }
    atomic_store(&graph->node_tier, tier);
}

static void tidy(struct order_graph *graph)
{
    /* Most of the nodes' buckets stay empty, so that order_graph_lock_for() rarely locks. */
    const unsigned node_tier = PEEK(graph->node_tier);
    if (outgrows(&graph->node_buckets, node_tier, 8 * graph->node_count))
        move_nodes_to(graph, node_tier + 1);
    const bool crowded = outgrows(&graph->edge_buckets, graph->edge_tier, graph->edge_count);
    graph->edge_tier += crowded;
    if (crowded || graph->edge_count > 2 * graph->swept_edge_count + LEAST_SWEEP)
        sweep(graph);
}

bool order_graph_make_room(struct order_graph *graph, uint32_t count)
{
    if (reserve(graph, count, count)) {
        tidy(graph);
        return true;
    }
    sweep(graph);
    /* A graph that stayed nearly full would be swept at every step. */
    const uint32_t nodes = count + graph->node_count / 8;
    const uint32_t edges = count + graph->edge_count / 8;
    if (reserve(graph, nodes, edges))
        return true;
    checks_give_up(is_within_limits(graph, nodes, edges) ? UNCHECKED_NO_MEMORY
                                                         : UNCHECKED_ORDER_FULL);
    if (graph->node_count == 0)
        return false;
    forget_everything(graph);
    return reserve(graph, count, count);
}

bool order_graph_knows_nesting(uint64_t signature)
{
    _Atomic uint64_t *const slot =
        sparse_bucket(&the_graph.known_nestings, PEEK(the_graph.nesting_tier), signature);
    return slot && PEEK(*slot) == signature;
}

void order_graph_note_nesting(struct order_graph *graph, uint64_t signature)
{
    unsigned tier = PEEK(graph->nesting_tier);
    if (outgrows(&graph->known_nestings, tier, 4 * ++graph->nestings_noted)) {
        POKE(graph->nesting_tier, ++tier);
        graph->nestings_noted = 0;
    }
    _Atomic uint64_t *const slot = sparse_reach_bucket(&graph->known_nestings, tier, signature);
    if (slot)
        POKE(*slot, signature);
}

uint32_t order_graph_era(const void *lock)
{
    const unsigned tier = atomic_load(&the_graph.node_tier);
    const struct node_bucket *const bucket = bucket_in(&the_graph, tier, lock);
    return bucket ? PEEK(bucket->deaths) * NODE_TIERS + tier : 0;
}

struct order_graph *order_graph_lock_for(const void *lock)
{
    const struct node_bucket *const bucket = bucket_of(&the_graph, lock);
    return bucket && PEEK(bucket->first) != 0 ? order_graph_lock() : NULL;
}

void order_graph_forget(struct order_graph *graph, const void *lock)
{
    struct node_bucket *const bucket = bucket_of(graph, lock);
    struct node *before = NULL;
    for (uint32_t index = PEEK(bucket->first); index != 0; index = before->next) {
        struct node *const node = order_node(graph, index);
        if (node->lock == lock) {
            node->lock = NULL;
            if (before)
                before->next = node->next;
            else
                POKE(bucket->first, node->next);
            POKE(bucket->deaths, PEEK(bucket->deaths) + 1);
            return;
        }
        before = node;
    }
}

struct node *order_graph_find(const struct order_graph *graph, const void *lock)
{
    for (uint32_t index = PEEK(bucket_of(graph, lock)->first); index != 0;) {
        struct node *const node = order_node(graph, index);
        if (node->lock == lock)
            return node;
        index = node->next;
    }
    return NULL;
}

struct node *order_graph_node(struct order_graph *graph, const void *lock, uint32_t life)
{
    struct node *const known = order_graph_find(graph, lock);
    if (known && known->life == life)
        return known;
    if (known)
        order_graph_forget(graph, lock);

    _Atomic uint32_t *const bucket = &bucket_of(graph, lock)->first;
    uint32_t index = graph->free_nodes;
    if (index != 0) {
        graph->free_nodes = order_node(graph, index)->next;
        graph->free_node_count--;
    } else {
        index = ++graph->node_count;
    }
    struct node *const node = order_node(graph, index);
    const guard identity = ((node->identity | index) + (1U << NODE_BITS)) & ~GUARD_READING;
    *node = (struct node){.lock = lock, .life = life, .identity = identity, .next = PEEK(*bucket)};
    POKE(*bucket, index);
    return node;
}
