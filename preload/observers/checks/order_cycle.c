#include "preload/observers/checks/order_cycle.h"

#include "compat/hash.h"
#include "preload/observers/checks/lives.h"

/* One mistake in the code may make a cycle of any two of a thousand locks. */
enum {
    CYCLES_FROM_THE_SAME_CODE = 3,
    CODE_SLOT_BITS = 10
};

static bool exclude_each_other(guard a, guard b)
{
    return a != 0 && ((a ^ b) & ~GUARD_READING) == 0 && !(a & b & GUARD_READING);
}

static bool edge_excludes(const struct edge *edge, guard held)
{
    bool excludes = exclude_each_other(held, edge->from);
    for (unsigned i = 0; i < EDGE_GUARDS; i++)
        excludes |= exclude_each_other(held, edge->guards[i]);
    return excludes;
}

static bool caller_excludes(const struct order_graph *graph, guard held)
{
    const struct node *const node = order_node(graph, GUARD_NODE(held));
    return node->held_in_round == graph->round && exclude_each_other(held, node->held_as);
}

static const struct edge *edge_at(const struct order_graph *graph, uint32_t step)
{
    return order_edge(graph, order_step(graph, step)->edge);
}

/* Whether a thread can have `held` while the caller and the path's threads have their locks. */
static bool can_hold(const struct order_graph *graph, uint32_t step, guard held)
{
    if (held == 0)
        return true;
    for (; step != 0; step = order_step(graph, step)->previous)
        if (edge_excludes(edge_at(graph, step), held))
            return false;
    return !caller_excludes(graph, held);
}

static bool can_join(const struct order_graph *graph, uint32_t step, const struct edge *edge)
{
    bool can = can_hold(graph, step, edge->from);
    for (unsigned i = 0; can && i < EDGE_GUARDS; i++)
        can = can_hold(graph, step, edge->guards[i]);
    return can;
}

static bool has_to_wait(const struct edge *taker, guard held)
{
    return !(taker->shareable && (held & GUARD_READING));
}

/* A lock that ends with no call stays in the graph until its address is used again. That goes
 * for the last one too, which the caller may only seem to hold. */
static bool forget_dead_on_path(struct order_graph *graph, uint32_t last)
{
    for (uint32_t step = last; step != 0; step = order_step(graph, step)->previous) {
        const struct edge *const edge = edge_at(graph, step);
        const struct node *const node = order_node(graph, edge->to);
        if (!life_may_last(node->lock, edge->operation, node->life)) {
            order_graph_forget(graph, node->lock);
            return true;
        }
    }
    return false;
}

/* Returns the last step of a path from the lock being taken to one that is held, or 0. Step 0 is
 * the caller's own. */
static uint32_t search(struct order_graph *graph, uint32_t taken)
{
    const uint32_t start = order_edge(graph, taken)->to;
    *order_step(graph, 0) = (struct step_taken){.edge = taken};
    uint32_t count = 1;
    for (uint32_t step = 0; step < count; step++) {
        const struct edge *const arrival = edge_at(graph, step);
        for (uint32_t index = order_node(graph, arrival->to)->first_edge; index != 0;
             index = order_edge(graph, index)->next_from) {
            const struct edge *const edge = order_edge(graph, index);
            struct node *const next = order_node(graph, edge->to);
            if (!next->lock || edge->to == start ||
                next->reached_in_round[edge->shareable] == graph->round ||
                !has_to_wait(arrival, edge->from) || !can_join(graph, step, edge))
                continue;
            next->reached_in_round[edge->shareable] = graph->round;
            *order_step(graph, count++) = (struct step_taken){index, step};
            if (next->held_in_round == graph->round && next->closing_edge != 0 &&
                has_to_wait(edge, next->held_as))
                return count - 1;
        }
    }
    return 0;
}

static uint32_t search_among_living(struct order_graph *graph, uint32_t taken)
{
    uint32_t last = 0;
    while ((last = search(graph, taken)) != 0 && forget_dead_on_path(graph, last))
        for (uint32_t step = 1; step <= last; step++) {
            const struct edge *const edge = edge_at(graph, step);
            order_node(graph, edge->to)->reached_in_round[edge->shareable] = 0;
        }
    return last;
}

static void add_edge(struct finding *finding, const struct order_graph *graph,
                     const struct edge *edge)
{
    finding_add_party(finding, edge->tid, NULL);
    trace_recall(finding_add(finding, PROFILE_TOOK, edge->held_operation,
                             order_node(graph, GUARD_NODE(edge->from))->lock),
                 edge->held_trace, edge->held_site);
    trace_recall(
        finding_add(finding, PROFILE_THEN_TOOK, edge->operation, order_node(graph, edge->to)->lock),
        edge->trace, edge->site);
}

static uint64_t code_of(const struct edge *edge)
{
    return hash_mix((uintptr_t)edge->site, edge->trace) + edge->place;
}

static uint64_t lock_of(const struct order_graph *graph, const struct edge *edge)
{
    return hash_mix((uintptr_t)order_node(graph, edge->to)->lock,
                    order_node(graph, edge->to)->life) +
           edge->place;
}

static bool is_worth_reporting(uint64_t locks, uint64_t code)
{
    struct reported {
        uint64_t code;
        unsigned cycles;
    };
    static struct sparse reports = SPARSE_ARRAY(struct reported, CODE_SLOT_BITS, CODE_SLOT_BITS);
    struct reported *const slot = sparse_reach(&reports, (uint32_t)hash_slot(code, CODE_SLOT_BITS));
    const unsigned cycles = slot && slot->code == code ? slot->cycles : 0;
    if (cycles >= CYCLES_FROM_THE_SAME_CODE || !finding_is_new(PROFILE_ORDER_CYCLE, locks))
        return false;
    if (slot)
        *slot = (struct reported){code, cycles + 1};
    return true;
}

struct cycle {
    struct order_graph *graph;
    uint32_t first_step;
    struct edge *closing;
    unsigned length;
};

/* `other`, unless null, takes the place of the edge between the same two locks. */
static struct finding *describe_cycle(const struct cycle *cycle, struct edge *other)
{
    struct finding *const finding = finding_begin(PROFILE_ORDER_CYCLE, 2 * cycle->length);
    uint32_t step = cycle->first_step;
    for (unsigned i = 0; finding && i < cycle->length; i++) {
        struct edge *edge = cycle->closing;
        if (step != 0) {
            edge = order_edge(cycle->graph, order_step(cycle->graph, step)->edge);
            step = order_step(cycle->graph, step)->previous;
        }
        edge = other && other->from == edge->from && other->to == edge->to ? other : edge;
        edge->is_reported = true;
        add_edge(finding, cycle->graph, edge);
    }
    return finding;
}

/* A guard of its own might keep it out of the cycle. */
static bool is_same_step_elsewhere(const struct edge *other, const struct edge *edge)
{
    bool is_same = other->from == edge->from && other->to == edge->to &&
                   other->operation == edge->operation && other->place != edge->place;
    for (unsigned i = 0; i < EDGE_GUARDS; i++)
        is_same &= other->guards[i] == 0 || other->guards[i] == edge->guards[i];
    return is_same;
}

static void add_other_places(struct finding *finding, const struct cycle *cycle,
                             const struct edge *edge)
{
    for (uint32_t index = *order_graph_bucket(cycle->graph, edge->from, edge->to); index != 0;
         index = order_edge(cycle->graph, index)->next_in_bucket) {
        struct edge *const other = order_edge(cycle->graph, index);
        struct finding *const more = !other->is_reported && is_same_step_elsewhere(other, edge)
                                         ? describe_cycle(cycle, other)
                                         : NULL;
        if (more) {
            more->next = finding->next;
            finding->next = more;
        }
    }
}

struct finding *order_find_cycle(struct order_graph *graph, uint32_t taken)
{
    const uint32_t last = search_among_living(graph, taken);
    if (last == 0)
        return NULL;
    struct edge *const closing =
        order_edge(graph, order_node(graph, edge_at(graph, last)->to)->closing_edge);
    unsigned length = 1;
    uint64_t locks = lock_of(graph, closing);
    uint32_t first = 0;
    /* The links are turned round, to lead from the first step to the last. */
    for (uint32_t step = last; step != 0; length++) {
        locks += lock_of(graph, edge_at(graph, step));
        const uint32_t previous = order_step(graph, step)->previous;
        order_step(graph, step)->previous = first;
        first = step;
        step = previous;
    }
    if (!is_worth_reporting(locks, code_of(closing) + code_of(edge_at(graph, last))))
        return NULL;
    const struct cycle cycle = {graph, first, closing, length};
    struct finding *const finding = describe_cycle(&cycle, NULL);
    for (uint32_t step = first; finding && step != 0; step = order_step(graph, step)->previous)
        add_other_places(finding, &cycle, edge_at(graph, step));
    if (finding)
        add_other_places(finding, &cycle, closing);
    return finding;
}
