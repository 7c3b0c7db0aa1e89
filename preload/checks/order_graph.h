/* The order in which locks have nested: a node for each lock, and an edge from each lock that was
 * held to the one that was taken under it. All but order_graph_may_know() need the graph's lock. */
#ifndef PRELOAD_CHECKS_ORDER_GRAPH_H
#define PRELOAD_CHECKS_ORDER_GRAPH_H

#include "preload/checks/threads.h"

enum {
    NODE_BITS = 17,
    EDGE_BITS = 19, /* enough for every pair of MOST_HOLDS */
    EDGE_GUARDS = 4,
    NESTING_BITS = 16,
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
    struct node nodes[1 << NODE_BITS];
    struct edge edges[1 << EDGE_BITS];
    _Atomic uint32_t node_buckets[1 << NODE_BITS];
    uint32_t edge_buckets[1 << (EDGE_BITS - 1)];
    struct step_taken steps[2 << NODE_BITS];
    _Atomic uint64_t known_nestings[1 << NESTING_BITS]; /* order.c reads these without the lock */
};

/* Null until a lock first nests. */
extern INTERNAL _Atomic(struct order_graph *) order_graph;

/* Null if the lock cannot be had: its holder may be stopped, or the thread that a signal handler
 * has interrupted. The checks would sooner miss an edge than hold the program up. */
struct order_graph *order_graph_lock(void);
void order_graph_unlock(void);

/* For that many new nodes, and as many edges. It may forget everything. */
void order_graph_make_room(struct order_graph *graph, uint32_t count);

struct node *order_graph_node(struct order_graph *graph, const void *lock, uint32_t life);

/* The first of the edges that may join these two. */
uint32_t *order_graph_bucket(struct order_graph *graph, guard from, uint32_t to);
uint32_t order_graph_add_edge(struct order_graph *graph, const struct edge *edge);

bool order_graph_may_know(const void *lock);
void order_graph_forget(struct order_graph *graph, const void *lock);

#endif
