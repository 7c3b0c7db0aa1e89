#include "tools/report/load/stacks.h"

#include "tools/report/load/perf_map.h"
#include "tools/report/load/resolver.h"
#include "tools/report/symbols/wrappers.h"

#include <string.h>

enum {
    MOST_FRAMES = 4 * PROFILE_MAX_DEPTH
};

struct placed_module resolve_module(struct resolver *resolver, uint32_t id)
{
    struct profile_module record;
    if (!snapshot_record(resolver->snapshot, PROFILE_MODULES, id, &record))
        return (struct placed_module){0};
    struct placed_module *placed = &resolver->modules[id - 1];
    if (placed->module)
        return *placed;
    const struct profile_header *header = &resolver->snapshot->header;
    struct module_identity identity = {
        .path = snapshot_string(resolver->snapshot, record.path),
        .build_id = record.build_id,
        .build_id_bytes = record.build_id_bytes < sizeof record.build_id ? record.build_id_bytes
                                                                         : sizeof record.build_id,
        .in_use_unix_ns = header->began_unix_ns,
    };
    const struct module *module = symboliser_module(resolver->symboliser, &identity);
    if (module->problem)
        report_warn(resolver->report,
                    arena_printf(&resolver->report->arena, "%s %s, so it shows only offsets.",
                                 module->path, module->problem));
    *placed = (struct placed_module){module, record.bias};
    return *placed;
}

static const struct frame *generated_frame(struct resolver *resolver, uint64_t return_address)
{
    if (!resolver->perf_map) {
        const char *refusal = NULL;
        resolver->perf_map = perf_map_read(&resolver->scratch, resolver->snapshot, &refusal);
        if (refusal)
            report_warn(resolver->report,
                        arena_copy(&resolver->report->arena, refusal, strlen(refusal)));
    }
    return symboliser_generated(resolver->symboliser,
                                perf_map_name(resolver->perf_map, return_address));
}

static size_t resolve_frames(struct resolver *resolver, const struct profile_stack *stack,
                             const struct frame *frames[static MOST_FRAMES + 1])
{
    size_t depth = 0;
    struct profile_frame record;
    for (uint32_t i = 0; i < stack->depth && depth < MOST_FRAMES; i++) {
        if (!snapshot_record(resolver->snapshot, PROFILE_FRAMES, stack->frames + i, &record))
            break;
        struct placed_module placed = resolve_module(resolver, record.module);
        if (!placed.module) {
            const struct frame *const frame = generated_frame(resolver, record.address);
            if (frame->function || !depth || frames[depth - 1] != frame)
                frames[depth++] = frame;
            continue;
        }
        const struct location *location =
            symboliser_locate(resolver->symboliser, placed.module, record.address - placed.bias);
        if (i == 0 && location->callee)
            frames[depth++] = location->callee;
        for (size_t j = 0; j < location->count && depth < MOST_FRAMES; j++)
            frames[depth++] = &location->frames[j];
    }
    /* Of an init call, only the innermost frames are wanted. */
    if (depth && !(stack->flags & PROFILE_STACK_OF_INIT) &&
        (stack->flags & PROFILE_STACK_PARTIAL || depth == MOST_FRAMES))
        frames[depth++] = &cut_frame;
    return depth;
}

const struct stack *resolve_whole_stack(struct resolver *resolver, uint32_t id)
{
    struct profile_stack record;
    if (!snapshot_record(resolver->snapshot, PROFILE_STACKS, id, &record))
        return report_stack(resolver->report, NULL, 0);
    const struct stack **stack = &resolver->stacks[id - 1];
    if (*stack)
        return *stack;
    if (record.depth > PROFILE_MAX_DEPTH || record.depth > resolver->frames_left) {
        resolver->saw_corruption = true;
        record.depth = 0;
    }
    resolver->frames_left -= record.depth;

    const struct frame *frames[MOST_FRAMES + 1];
    *stack = report_stack(resolver->report, frames, resolve_frames(resolver, &record, frames));
    return *stack;
}

const struct stack *resolve_stack(struct resolver *resolver, uint32_t id)
{
    const struct stack *whole = resolve_whole_stack(resolver, id);
    if (!whole->depth || !whole->frames[0]->is_wrapper)
        return whole;
    const struct stack own = without_wrappers(whole->frames, whole->depth);
    return report_stack(resolver->report, own.frames, own.depth);
}

const struct stack *resolve_returns(struct resolver *resolver, uint32_t id)
{
    const struct frame *frames[PROFILE_MAX_DEPTH];
    size_t depth = 0;
    struct profile_stack stack = {0};
    snapshot_record(resolver->snapshot, PROFILE_STACKS, id, &stack);
    for (struct profile_frame record; depth < stack.depth && depth < PROFILE_MAX_DEPTH &&
                                      snapshot_record(resolver->snapshot, PROFILE_FRAMES,
                                                      stack.frames + (uint32_t)depth, &record);) {
        const struct placed_module placed = resolve_module(resolver, record.module);
        if (!placed.module)
            break;
        const struct location *const location =
            symboliser_locate(resolver->symboliser, placed.module, record.address - placed.bias);
        frames[depth++] = &location->frames[location->count - 1];
    }
    return report_stack(resolver->report, frames, depth);
}
