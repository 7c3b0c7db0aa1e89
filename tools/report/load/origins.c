/* A small function that initialises a lock for several callers is a wrapper, and its locks go by
 * those callers. The library records the stack of every init call, so that does not depend on which
 * locks were waited for. A wrapper such as apr_thread_mutex_create, or one without a name, is left
 * out. Any other may be a constructor, such as new_bucket: it stays in the name, and its locks stay
 * together if the same code uses them. */
#include "tools/report/load/origins.h"

#include "tools/report/describe.h"
#include "tools/report/load/resolver.h"
#include "tools/report/symbols/code.h"
#include "tools/report/symbols/kept.h"
#include "tools/report/symbols/wrappers.h"

#include <inttypes.h>
#include <string.h>

enum {
    FRAMES_OF_A_USE = 3,
    MOST_WRAPPERS = 16
};

/* One line, or one address if there are no lines. */
struct call_place {
    const struct call_place *caller; /* one of them */
    bool is_small;
    bool has_several_callers;
    bool locks_are_alike;
};

struct origins {
    struct map places_by_frame;
    struct map places_by_text;
    struct map modules_surveyed;
    bool uses_compared;
};

static bool is_small(const struct frame *frame)
{
    return frame->is_inlined || frame->is_runtime ||
           frame_has_trait(frame, "is small",
                           frame->module && frame->module->binary &&
                               code_is_small_function(frame->module->binary, frame->address));
}

static struct call_place *place_of(struct resolver *resolver, const struct frame *frame)
{
    struct origins *const origins = resolver->origins;
    const uintptr_t key = (uintptr_t)frame;
    bool is_new = false;
    struct call_place **const known =
        map_get(&origins->places_by_frame, &key, sizeof key, sizeof(struct call_place *), &is_new);
    if (is_new) {
        const char *const text = arena_printf(
            &resolver->scratch, "%p %s %" PRIx64, (const void *)frame->module,
            describe_frame(&resolver->scratch, frame), frame->line ? 0 : frame->address);
        *known = map_get(&origins->places_by_text, text, strlen(text), sizeof **known, &is_new);
        (*known)->is_small = is_small(frame);
    }
    return *known;
}

/* The depth if there is none. */
static size_t caller_of(const struct stack *stack, size_t index)
{
    do
        index++;
    while (index < stack->depth && stack->frames[index]->is_runtime);
    return index;
}

static uint32_t innermost_module(const struct resolver *resolver, const struct profile_stack *stack)
{
    struct profile_frame frame;
    return snapshot_record(resolver->snapshot, PROFILE_FRAMES, stack->frames, &frame) ? frame.module
                                                                                      : 0;
}

/* A module at a time, so that files whose locks nobody used need not be opened. */
static void survey_callers(struct resolver *resolver, uint32_t module)
{
    bool is_new = false;
    map_number(&resolver->origins->modules_surveyed, &module, sizeof module, &is_new);
    for (uint32_t id = 1; is_new && id <= resolver->snapshot->sections[PROFILE_STACKS].count;
         id++) {
        struct profile_stack record;
        if (!snapshot_record(resolver->snapshot, PROFILE_STACKS, id, &record) ||
            !(record.flags & PROFILE_STACK_OF_INIT) ||
            innermost_module(resolver, &record) != module)
            continue;
        const struct stack *const stack = resolve_stack(resolver, id);
        for (size_t i = 0, next = 0; (next = caller_of(stack, i)) < stack->depth; i = next) {
            struct call_place *const place = place_of(resolver, stack->frames[i]);
            const struct call_place *const caller = place_of(resolver, stack->frames[next]);
            place->has_several_callers |= place->caller && place->caller != caller;
            place->caller = caller;
        }
    }
}

/* The first caller beyond `index` that differs among the locks made there; or 0. It lies past the
 * end of a stack that the library had no time to unwind. */
static size_t telling_caller(struct resolver *resolver, const struct stack *stack, size_t index)
{
    const struct call_place *place = place_of(resolver, stack->frames[index]);
    for (int i = 0; i < MOST_WRAPPERS && place && place->is_small; i++, place = place->caller) {
        index = caller_of(stack, index);
        if (place->has_several_callers)
            return index;
    }
    return 0;
}

/* The frame to go on from if the one at `index` says nothing about its locks; or 0. */
static size_t beyond_wrapper(struct resolver *resolver, const struct stack *stack, size_t index)
{
    const struct frame *const frame = stack->frames[index];
    const size_t next = caller_of(stack, index);
    if (frame->is_wrapper || frame->is_runtime)
        return next < stack->depth || frame->is_wrapper ? next : 0;
    if (frame->function && !is_named_after_locks(frame))
        return 0;
    const bool is_exported = frame->function && next < stack->depth && is_small(frame) &&
                             stack->frames[next]->module != frame->module;
    return is_exported || telling_caller(resolver, stack, index) ? next : 0;
}

/* The constructor of a class such as Mutex, unless it is inlined into its user. */
static bool is_in_lock_class(const struct stack *whole)
{
    for (size_t i = 0; i < whole->depth && whole->frames[i]->is_wrapper; i++)
        if (!whole->frames[i]->is_inlined)
            return strstr(whole->frames[i]->name, "::");
    return false;
}

static struct origin locate(struct resolver *resolver, uint32_t stack_id)
{
    if (is_in_lock_class(resolve_whole_stack(resolver, stack_id)))
        return (struct origin){0};
    struct profile_stack record;
    if (snapshot_record(resolver->snapshot, PROFILE_STACKS, stack_id, &record))
        survey_callers(resolver, innermost_module(resolver, &record));
    const struct stack *const stack = resolve_stack(resolver, stack_id);
    size_t index = 0;
    for (size_t next = 0; index < stack->depth && (next = beyond_wrapper(resolver, stack, index));)
        index = next;
    /* If the frames ran out, the last may still tell some locks apart. */
    if (index >= stack->depth && stack->depth > 1 && !stack->frames[stack->depth - 1]->is_wrapper)
        for (index = stack->depth - 1; index && stack->frames[index]->is_runtime;)
            index--;
    if (index >= stack->depth)
        return (struct origin){0};
    const size_t caller = telling_caller(resolver, stack, index);
    return (struct origin){
        report_stack(resolver->report, stack->frames + index, stack->depth - index),
        caller && caller < stack->depth ? stack->frames[caller] : NULL};
}

static void compare_use(struct resolver *resolver, struct map *callers_by_use, uint32_t object_id,
                        uint32_t stack_id)
{
    struct profile_object object;
    if (!snapshot_record(resolver->snapshot, PROFILE_OBJECTS, object_id, &object) ||
        !(object.flags & PROFILE_OBJECT_INITIALISED))
        return;
    const struct origin origin = locate(resolver, object.origin);
    const struct stack *const use = origin.caller ? resolve_stack(resolver, stack_id) : NULL;
    /* A stack that was cut short may hold only the wrapper that all locks are taken through. */
    if (!use || use->depth < FRAMES_OF_A_USE)
        return;
    struct call_place *const maker = place_of(resolver, origin.stack->frames[0]);
    uintptr_t key[1 + FRAMES_OF_A_USE] = {(uintptr_t)maker};
    for (size_t i = 0; i < FRAMES_OF_A_USE; i++)
        key[1 + i] = (uintptr_t)use->frames[i];
    bool is_new = false;
    const struct call_place **const seen =
        map_get(callers_by_use, key, sizeof key, sizeof(struct call_place *), &is_new);
    const struct call_place *const caller = place_of(resolver, origin.caller);
    maker->locks_are_alike |= !is_new && *seen != caller;
    *seen = caller;
}

static void compare_uses(struct resolver *resolver)
{
    const struct snapshot *const snapshot = resolver->snapshot;
    struct map callers_by_use = {.arena = &resolver->scratch};
    struct profile_site site;
    struct profile_thread thread;
    for (uint32_t id = 1; id <= snapshot->sections[PROFILE_SITES].count; id++)
        if (snapshot_record(snapshot, PROFILE_SITES, id, &site))
            compare_use(resolver, &callers_by_use, site.object, site.stack);
    for (uint32_t id = 1; id <= snapshot->sections[PROFILE_THREADS].count; id++)
        if (snapshot_record(snapshot, PROFILE_THREADS, id, &thread) && thread.wait.state)
            compare_use(resolver, &callers_by_use, thread.wait.object, thread.wait.stack);
    resolver->origins->uses_compared = true;
}

struct origin origin_of_init(struct resolver *resolver, uint32_t stack_id)
{
    if (!resolver->origins) {
        const struct map empty = {.arena = &resolver->scratch};
        resolver->origins = arena_take(&resolver->scratch, 1, sizeof *resolver->origins);
        *resolver->origins = (struct origins){empty, empty, empty, false};
    }
    struct origin origin = locate(resolver, stack_id);
    if (origin.caller && !resolver->origins->uses_compared)
        compare_uses(resolver);
    if (origin.caller && place_of(resolver, origin.stack->frames[0])->locks_are_alike)
        origin.caller = NULL;
    return origin;
}
