#include "tools/report/load/rows.h"

#include "tools/report/classes/classes.h"
#include "tools/report/classes/plumbing.h"
#include "tools/report/load/origins.h"
#include "tools/report/load/spins.h"

const struct stack *stack_in_row(struct resolver *resolver, const struct lock *row, uint32_t stack)
{
    const struct stack *const whole = resolve_whole_stack(resolver, stack);
    const size_t plumbing = row->is_classed ? plumbing_depth(whole) : 0;
    if (plumbing == 0 || plumbing == whole->depth)
        return resolve_stack(resolver, stack);
    return report_stack(resolver->report, whole->frames + plumbing, whole->depth - plumbing);
}

static struct lock *classed_row(struct resolver *resolver, uint32_t id, const struct wait *wait,
                                uint32_t stack, struct lock wanted)
{
    const struct wait_class *const class = class_of(wait);
    struct lock *const futex = wanted.kind == PROFILE_KIND_YIELD
                                   ? spins_futex_after(&resolver->futexes_by_callers, wait->stack,
                                                       class ? class->what : NULL)
                                   : NULL;
    if (futex)
        return futex;
    if (!class)
        return resolve_lock(resolver, id);
    wanted.is_classed = true;
    wanted.what = class->what;
    wanted.nature = nature_in_class(class, wait);
    if (class->pthread_type) {
        wanted.kind = class->pthread_type->kind;
        if (wanted.module)
            wanted.address = (wanted.address & ~UINT64_C(7)) - class->pthread_type->words_offset;
    }
    if (class->blind_spot)
        report_warn(resolver->report, class->blind_spot);
    if (class->grouping != PER_OBJECT ||
        (wanted.module && is_plumbing_variable(wanted.module, wait->variable))) {
        wanted.module = NULL;
        wanted.address = 0;
        wanted.origin_is_init = false;
    }
    if (class->grouping == ALL_IN_ONE)
        wanted.naming = NAMED_BY_CLASS;
    const bool has_origin = class->grouping == PER_OBJECT && wait->object->origin;
    wanted.origin = stack_in_row(resolver, &wanted, has_origin ? wait->object->origin : stack);
    const struct stack *const maker = has_origin && wanted.origin_is_init
                                          ? origin_of_init(resolver, wait->object->origin).stack
                                          : NULL;
    if (maker && maker->depth < wanted.origin->depth)
        wanted.origin = maker;
    const size_t nameless = class->nameless_plumbing ? class->nameless_plumbing(wait) : 0;
    if (nameless && nameless < wanted.origin->depth)
        wanted.origin = report_stack(resolver->report, wanted.origin->frames + nameless,
                                     wanted.origin->depth - nameless);
    struct lock *const row = resolve_lock_as(resolver, id, &wanted);
    if (class->grouping != PER_OBJECT)
        row->instances = 1;
    return row;
}

struct lock *row_for_wait(struct resolver *resolver, uint32_t object, uint32_t stack)
{
    struct profile_object record;
    if (!snapshot_record(resolver->snapshot, PROFILE_OBJECTS, object, &record) ||
        record.kind >= PROFILE_KIND_COUNT)
        return resolve_lock(resolver, object);
    const uint32_t key[] = {object, stack};
    bool is_new = false;
    struct lock **const row =
        map_get(&resolver->rows_by_wait, key, sizeof key, sizeof(struct lock *), &is_new);
    if (!is_new)
        return *row;

    if (!resolve_whole_stack(resolver, stack)->depth)
        stack = record.origin;
    const struct lock plain = lock_of_object(resolver, &record);
    const struct wait wait = {
        .object = &record,
        .saw_wakes = !(resolver->snapshot->header.flags & PROFILE_FROM_OUTSIDE) &&
                     record.kind != PROFILE_KIND_YIELD,
        .memory = &resolver->read_from_code,
        .variable = plain.module
                        ? symboliser_variable(&resolver->scratch, plain.module, plain.address)
                        : snapshot_string(resolver->snapshot, record.name),
        .stack = resolve_whole_stack(resolver, stack),
    };
    *row = classed_row(resolver, object, &wait, stack, plain);
    if (record.kind == PROFILE_KIND_FUTEX)
        spins_note_futex(&resolver->futexes_by_callers, wait.stack, *row);
    return *row;
}
