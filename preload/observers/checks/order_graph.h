/* The order in which locks have nested: a node for each lock, and an edge from each lock that was
 * held to the one that was taken under it. The functions that take a graph need its lock. */
#ifndef PRELOAD_OBSERVERS_CHECKS_ORDER_GRAPH_H
#define PRELOAD_OBSERVERS_CHECKS_ORDER_GRAPH_H

#include "compat/sparse.h"
#include "preload/observers/checks/checked_threads.h"

enum {
    NODE_BITS = 17,
    EDGE_BITS = 19, /* enough for every pair of MOST_HOLDS */
    EDGE_GUARDS = 4,
};

/* A lock that was held, and how: a node's index, its generation, and a bit for reading. */
typedef uint32_t guard;
#define GUARD_READING (UINT32_C(1) << 31)
#define GUARD_NODE(guard) ((guard) & ((1U << NODE_BITS) - 1))

struct node {
    const void *lock; /* null once it is dead */
    uint32_t life;
    guard identity;
    uint32_t next; /* in its bucket, or among the free */
    uint32_t first_edge;
    /* For one acquisition, whose number is `round`. */
    uint32_t held_in_round;
    guard held_as;
    uint32_t closing_edge; /* from here to the lock being taken, if that says something new */
    uint32_t reached_in_round[2]; /* by whether a shareable read reached it */
};

struct edge {
    guard from;
    uint32_t to;
    uint32_t next_from; /* of the same node */
    uint32_t next_in_bucket;
    guard guards[EDGE_GUARDS]; /* other locks that were held each time; 0 for none */
    const void *held_site;
    const void *site;
    trace_id held_trace;
    trace_id trace;
    pid_t tid;
    uint32_t place; /* a hash of where the hold was taken, if places are told apart; else 0 */
    bool is_reported;
    uint8_t held_operation;
    uint8_t operation;
    bool shareable;
};

struct step_taken {
    uint32_t edge;
    uint32_t previous;
};

/* Index 0 of each array stands for none. */
struct order_graph {
    uint32_t round;
    uint32_t node_count;
    uint32_t free_nodes;
    uint32_t free_node_count;
    uint32_t edge_count;
    uint32_t swept_edge_count;
    uint32_t nestings_noted; /* in the present tier */
    struct sparse nodes;
    struct sparse edges;
    struct sparse steps; /* two for each node */
    /* Each of these hash tables uses one tier, and moves on to the next as it fills. */
    struct sparse node_buckets;
    struct sparse edge_buckets;
    struct sparse known_nestings;
    _Atomic unsigned node_tier;
    unsigned edge_tier;
    _Atomic unsigned nesting_tier;
};

static inline struct node *order_node(const struct order_graph *graph, uint32_t index)
{
    return sparse_at(&graph->nodes, index);
}

static inline struct edge *order_edge(const struct order_graph *graph, uint32_t index)
{
    return sparse_at(&graph->edges, index);
}

static inline struct step_taken *order_step(const struct order_graph *graph, uint32_t index)
{
    return sparse_at(&graph->steps, index);
}

/* Null if the lock cannot be had: its holder may be stopped, or the thread that a signal handler
 * has interrupted. The checks would sooner miss an edge than hold the program up. */
struct order_graph *order_graph_lock(void);
/* Null too if the graph surely has no node for that lock. */
struct order_graph *order_graph_lock_for(const void *lock);
void order_graph_unlock(void);

/* For that many new nodes, and as many edges. It may forget everything, and still fail. */
bool order_graph_make_room(struct order_graph *graph, uint32_t count);

/* The first may find none. The second replaces the node of another life. */
struct node *order_graph_find(const struct order_graph *graph, const void *lock);
struct node *order_graph_node(struct order_graph *graph, const void *lock, uint32_t life);

/* The first of the edges that may join these two. */
uint32_t *order_graph_bucket(struct order_graph *graph, guard from, uint32_t to);
uint32_t order_graph_add_edge(struct order_graph *graph, const struct edge *edge);

/* A cache of the acquisitions that have nothing more to teach, by a hash that is never 0. */
bool order_graph_knows_nesting(uint64_t signature);
void order_graph_note_nesting(struct order_graph *graph, uint64_t signature);

/* Changes when that lock is forgotten, and now and then otherwise. It belongs in a signature. */
uint32_t order_graph_era(const void *lock);

void order_graph_forget(struct order_graph *graph, const void *lock);

#endif
