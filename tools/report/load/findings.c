#include "tools/report/load/findings.h"

#include "tools/support/words.h"

/* A hold is noted with one frame by design, so that is no cut. */
static const struct stack *stack_of_fact(struct resolver *resolver, uint32_t id)
{
    const struct stack *const stack = resolve_stack(resolver, id);
    struct profile_stack record;
    const bool is_one_frame =
        snapshot_record(resolver->snapshot, PROFILE_STACKS, id, &record) && record.depth == 1;
    return is_one_frame && stack->depth && stack->frames[stack->depth - 1] == &cut_frame
               ? report_stack(resolver->report, stack->frames, stack->depth - 1)
               : stack;
}

static bool load_fact(struct resolver *resolver, struct finding *finding, uint32_t id)
{
    struct arena *arena = &resolver->report->arena;
    struct profile_fact record;
    if (!snapshot_record(resolver->snapshot, PROFILE_FACTS, id, &record) ||
        record.verb >= PROFILE_VERBS || record.side > PROFILE_SHARED ||
        (!record.begins_party && !finding->parties.count))
        return false;
    struct fact fact = {.verb = record.verb,
                        .side = record.side,
                        .lock = resolve_lock(resolver, record.object),
                        .address = record.address,
                        .stack = stack_of_fact(resolver, record.stack),
                        .returns = resolve_returns(resolver, record.stack)};
    if (!fact.lock)
        return false;
    if (record.begins_party) {
        struct party party = {.tid = record.tid,
                              .name =
                                  printable(arena, record.thread_name, sizeof record.thread_name)};
        LIST_APPEND(arena, finding->parties, party);
    }
    LIST_APPEND(arena, finding->parties.items[finding->parties.count - 1].facts, fact);
    return true;
}

static bool stands(const struct profile_finding *record, const struct process *process)
{
    /* The time at which a process was killed may not be known. */
    return !(record->flags & PROFILE_FINDING_WITHDRAWN) &&
           (record->stands_from_ns <= process->ended_ns || !(process->running || process->exited));
}

void load_findings(struct resolver *resolver, const struct process *process)
{
    struct report *report = resolver->report;
    const struct snapshot *snapshot = resolver->snapshot;
    uint32_t facts_left = snapshot->sections[PROFILE_FACTS].count; /* findings do not share them */
    for (uint32_t id = 1; id <= snapshot->sections[PROFILE_FINDINGS].count; id++) {
        struct profile_finding record;
        if (!snapshot_record(snapshot, PROFILE_FINDINGS, id, &record) || !stands(&record, process))
            continue;
        if (record.kind >= PROFILE_FINDING_KINDS) {
            report_warn(report, "A finding is of a kind that this lockshim does not know.");
            continue;
        }
        struct finding finding = {.kind = record.kind, .id = id, .process = process};
        bool whole = record.fact_count > 0 && record.fact_count <= facts_left;
        facts_left -= whole ? record.fact_count : 0;
        for (uint32_t i = 0; whole && i < record.fact_count; i++)
            whole = load_fact(resolver, &finding, record.facts + i);
        if (whole)
            LIST_APPEND(&report->arena, report->findings, finding);
        resolver->saw_corruption |= !whole;
    }
}
