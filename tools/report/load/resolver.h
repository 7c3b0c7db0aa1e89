/* Turns one snapshot's ids into the report's stacks and locks, each once and only when asked. */
#ifndef TOOLS_REPORT_LOAD_RESOLVER_H
#define TOOLS_REPORT_LOAD_RESOLVER_H

#include "tools/report/load/snapshot.h"
#include "tools/report/load/stacks.h"
#include "tools/report/symbols/symboliser.h"

struct resolver {
    struct report *report;
    struct symboliser *symboliser;
    const struct snapshot *snapshot;
    struct arena scratch;
    uint32_t *first_uses;          /* by object id: a stack's id */
    struct placed_module *modules; /* these three by id too */
    const struct stack **stacks;
    struct lock **locks;
    struct origins *origins; /* these two are made when first needed */
    const struct perf_map *perf_map;
    struct map rows_by_wait; /* these three for rows.c */
    struct map read_from_code;
    struct map futexes_by_callers;
    struct map members; /* the pairs of object and lock that `instances` has counted */
    /* Stacks do not share frames. Holding a file to that keeps a small one from taking much room.
     */
    uint32_t frames_left;
    bool saw_corruption;
};

void resolver_begin(struct resolver *resolver, struct report *report, struct symboliser *symboliser,
                    const struct snapshot *snapshot);
void resolver_end(struct resolver *resolver);

/* The lock that an object belongs to; null for an unknown id. */
struct lock *resolve_lock(struct resolver *resolver, uint32_t id);

/* For rows.c, which takes what an object's record says, amends it by the class of a wait, and asks
 * for the lock that fits. `id` must be sound. */
struct lock lock_of_object(struct resolver *resolver, const struct profile_object *object);
struct lock *resolve_lock_as(struct resolver *resolver, uint32_t id, const struct lock *wanted);

#endif
