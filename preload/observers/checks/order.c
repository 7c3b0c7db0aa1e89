#include "preload/observers/checks/order.h"

#include "compat/hash.h"
#include "preload/observers/checks/holds.h"
#include "preload/observers/checks/order_cycle.h"

/* Two locks may nest under one outer lock here and under another there. Beyond this many such
 * ways, an edge keeps only the guards that they have in common. */
enum {
    WAYS_TO_GUARD = 3,
    MOST_PLACES = 16,      /* for one pair of locks */
    FRAMES_OF_A_PLACE = 5, /* enough to get out of an unoptimised std::lock_guard */
};

static bool tells_places_apart;

void order_start(bool tells_places)
{
    tells_places_apart = tells_places;
}

/* One acquisition on its way into the graph. */
struct nesting {
    struct order_graph *graph;
    guard oldest[EDGE_GUARDS + 1];
    struct edge edge; /* what its edges have in common */
};

static uint64_t mix_in(uint64_t hash, const void *lock, struct hold_details details)
{
    const uint64_t life = (uint64_t)order_graph_era(lock) << 16 | details.life;
    hash += tells_places_apart ? (uint64_t)details.trace << 48 : 0;
    return hash_mix(hash + life * 4 + details.operation, (uintptr_t)lock);
}

/* Stands for the locks held and the one being taken. 0 if they can teach nothing. */
static uint64_t signature_of(const struct checked_thread *self, const struct call *call,
                             struct hold_details details)
{
    uint64_t hash = 0;
    FOR_EACH_HOLD (hold, self) {
        const void *const lock = PEEK(hold->lock);
        if (lock == call->object)
            return 0;
        if (lock)
            hash = mix_in(hash, lock, PEEK(hold->details));
    }
    return hash != 0 ? mix_in(hash, call->object, details) : 0;
}

static struct node *node_of(struct order_graph *graph, const struct hold *hold)
{
    const void *const lock = PEEK(hold->lock);
    const struct hold_details details = hold_details_of(hold);
    if (!lock || life_was_handed_over(lock))
        return NULL;
    /* A forked child may overwrite the locks that it inherits, instead of unlocking them. Nor must
     * any other lock that was overwritten while held displace its successor. */
    const struct node *const known = order_graph_find(graph, lock);
    const bool doubtful =
        (details.flags & HOLD_INHERITED) || (known && known->life != details.life);
    if (doubtful && !life_may_last(lock, details.operation, details.life))
        return NULL;
    return order_graph_node(graph, lock, details.life);
}

static void mark_held(struct nesting *nesting, const struct checked_thread *self)
{
    unsigned count = 0;
    FOR_EACH_HOLD (hold, self) {
        struct node *const node = node_of(nesting->graph, hold);
        if (!node || node->held_in_round == nesting->graph->round)
            continue;
        node->held_in_round = nesting->graph->round;
        node->held_as = node->identity |
                        (hold_details_of(hold).operation == OPERATION_READ ? GUARD_READING : 0);
        node->closing_edge = 0;
        if (count <= EDGE_GUARDS)
            nesting->oldest[count++] = node->held_as;
    }
}

/* What is left of an earlier guard now: all of it, a read, or nothing. */
static guard still_held(const struct order_graph *graph, guard earlier)
{
    const struct node *const node = order_node(graph, GUARD_NODE(earlier));
    const bool held =
        node->held_in_round == graph->round && node->identity == (earlier & ~GUARD_READING);
    return held ? earlier | node->held_as : 0;
}

static bool covers(const struct order_graph *graph, const struct edge *edge)
{
    for (unsigned i = 0; i < EDGE_GUARDS; i++)
        if (still_held(graph, edge->guards[i]) != edge->guards[i])
            return false;
    return true;
}

static void describe(struct nesting *nesting, struct edge *edge, const struct hold *hold)
{
    if (nesting->edge.trace == 0)
        nesting->edge.trace = trace_keep(nesting->edge.site);
    edge->site = nesting->edge.site;
    edge->trace = nesting->edge.trace;
    edge->tid = nesting->edge.tid;
    edge->held_site = PEEK(hold->site);
    edge->held_trace = hold_details_of(hold).trace;
    edge->held_operation = hold_details_of(hold).operation;
}

static uint32_t place_of(const struct hold *hold)
{
    if (!tells_places_apart)
        return 0;
    struct trace trace;
    trace_recall(&trace, hold_details_of(hold).trace, PEEK(hold->site));
    uint64_t hash = 0;
    for (unsigned i = 0; i < trace.shape.depth && i < FRAMES_OF_A_PLACE; i++)
        hash = hash_mix(hash, trace.addresses[i]);
    return (uint32_t)(hash >> 32);
}

/* Returns the edge from that hold if the graph has learned something by it, else 0. */
static uint32_t learn_edge(struct nesting *nesting, const struct hold *hold, guard from)
{
    struct order_graph *const graph = nesting->graph;
    const uint32_t place = place_of(hold);
    unsigned ways = 0;
    unsigned other_places = 0;
    for (uint32_t index = *order_graph_bucket(graph, from, nesting->edge.to); index != 0;
         index = order_edge(graph, index)->next_in_bucket) {
        if (order_edge(graph, index)->from == from &&
            order_edge(graph, index)->to == nesting->edge.to &&
            order_edge(graph, index)->operation == nesting->edge.operation) {
            struct edge *const known = order_edge(graph, index);
            if (known->place != place && ++other_places < MOST_PLACES)
                continue;
            if (covers(graph, known))
                return 0;
            if (++ways < WAYS_TO_GUARD)
                continue;
            for (unsigned i = 0; i < EDGE_GUARDS; i++)
                known->guards[i] = still_held(graph, known->guards[i]);
            describe(nesting, known, hold);
            return index;
        }
    }
    struct edge edge = nesting->edge;
    edge.from = from;
    edge.place = place;
    for (unsigned i = 0, count = 0; i <= EDGE_GUARDS && count < EDGE_GUARDS; i++)
        if (nesting->oldest[i] != from)
            edge.guards[count++] = nesting->oldest[i];
    describe(nesting, &edge, hold);
    return order_graph_add_edge(graph, &edge);
}

static struct finding *learn(struct order_graph *graph, const struct checked_thread *self,
                             const struct call *call, struct hold_details details)
{
    graph->round++;
    struct nesting nesting = {
        .graph = graph,
        .edge = {.to = GUARD_NODE(order_graph_node(graph, call->object, details.life)->identity),
                 .site = call->site,
                 .trace = details.trace,
                 .tid = PEEK(self->tid),
                 .operation = details.operation,
                 .shareable = details.flags & HOLD_SHAREABLE},
    };
    mark_held(&nesting, self);
    uint32_t news = 0;
    FOR_EACH_HOLD (hold, self) {
        struct node *const node = node_of(graph, hold);
        if (node && node->held_in_round == graph->round && node->closing_edge == 0)
            node->closing_edge = learn_edge(&nesting, hold, node->held_as);
        if (node && node->closing_edge != 0)
            news = node->closing_edge;
    }
    return news != 0 ? order_find_cycle(graph, news) : NULL;
}

static NEVER_INLINE void learn_under_lock(const struct checked_thread *self,
                                          const struct call *call, struct hold_details details,
                                          uint64_t signature)
{
    struct order_graph *const graph =
        life_was_handed_over(call->object) ? NULL : order_graph_lock();
    if (!graph)
        return;
    struct finding *finding = NULL;
    if (order_graph_make_room(graph, holds_count(self) + 1)) {
        finding = learn(graph, self, call, details);
        order_graph_note_nesting(graph, signature);
    }
    order_graph_unlock();
    while (finding) {
        struct finding *const next = finding->next;
        finding_publish(finding);
        finding = next;
    }
}

void order_learn(struct checked_thread *self, const struct call *call, struct hold_details details)
{
    /* A hold that is not on the list might be the guard. */
    if (self->untracked != 0 || holds_count(self) == MOST_HOLDS)
        return;
    const uint64_t signature = signature_of(self, call, details);
    if (signature != 0 && !order_graph_knows_nesting(signature))
        learn_under_lock(self, call, details, signature);
}

void order_forget(const void *lock)
{
    struct order_graph *const graph = order_graph_lock_for(lock);
    if (!graph)
        return;
    order_graph_forget(graph, lock);
    order_graph_unlock();
}
