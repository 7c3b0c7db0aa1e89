#include "tools/outside/hang/names.h"

#include "tools/outside/writer.h"
#include "tools/report/classes/pattern.h"
#include "tools/report/describe.h"
#include "tools/report/load/rows.h"
#include "tools/support/words.h"

#include <string.h>

/* A thread's ids in the profile. */
struct ids {
    uint32_t stack;
    uint32_t word;   /* its futex, which the table of classes names */
    uint32_t object; /* what that is part of, if the memory tells */
};

struct naming_run {
    struct hang *hang;
    struct symboliser *symboliser;
    struct writer writer;
    struct ids *ids;
    struct snapshot snapshot;
    struct resolver resolver;
};

static uint32_t add_module(struct naming_run *run, struct remote_module *module)
{
    if (!module || module->id)
        return module ? module->id : 0;
    /* The symboliser remembers it, and the resolver then finds it by its path. */
    symboliser_module(run->symboliser, &(struct module_identity){
                                           .path = module->path,
                                           .other_path = module->reachable_path,
                                           .build_id = module->record.build_id,
                                           .build_id_bytes = module->record.build_id_bytes,
                                           .in_use_unix_ns = run->writer.header.began_unix_ns});
    struct profile_module record = module->record;
    record.ready = 1;
    record.path = writer_string(&run->writer, module->path);
    return module->id = writer_add(&run->writer, PROFILE_MODULES, &record, sizeof record);
}

static uint32_t add_stack(struct naming_run *run, const struct remote_stack *stack)
{
    struct profile_frame frames[PROFILE_MAX_DEPTH];
    for (uint32_t i = 0; i < stack->depth; i++)
        frames[i] = (struct profile_frame){.address = stack->frames[i].address,
                                           .module = add_module(run, stack->frames[i].module)};
    return stack->depth ? writer_stack(&run->writer, frames, stack->depth, 0) : 0;
}

static uint32_t add_object(struct naming_run *run, const struct seen_thread *thread,
                           enum profile_kind kind, uint64_t address)
{
    const struct profile_object object = {
        .ready = 1,
        .kind = kind,
        .address = address,
        .instances = 1,
        .module = add_module(run, modules_at(run->hang->modules, address)),
        .futex_operation = (uint32_t)thread->call.arguments[1],
        .futex_value = (uint32_t)thread->call.arguments[2],
    };
    return writer_add(&run->writer, PROFILE_OBJECTS, &object, sizeof object);
}

static struct ids add_thread(struct naming_run *run, const struct seen_thread *thread)
{
    const struct futex_wait *const wait = &thread->wait;
    struct ids ids = {.stack = add_stack(run, &thread->raw_stack)};
    if (wait->address)
        ids.word = add_object(run, thread, PROFILE_KIND_FUTEX, thread->call.arguments[0]);
    if (wait->awaited == AWAITS_MUTEX || wait->awaited == AWAITS_RWLOCK)
        ids.object = add_object(
            run, thread, wait->awaited == AWAITS_MUTEX ? PROFILE_KIND_MUTEX : PROFILE_KIND_RWLOCK,
            wait->address);
    return ids;
}

static void begin(struct naming_run *run, struct hang *hang, struct symboliser *symboliser)
{
    *run = (struct naming_run){.hang = hang, .symboliser = symboliser};
    writer_begin(&run->writer);
    run->writer.header.began_unix_ns = hang->process.began_unix_ns;
    run->ids = arena_take(&hang->report->arena, hang->threads.count, sizeof *run->ids);
    for (size_t i = 0; i < hang->threads.count; i++)
        run->ids[i] = add_thread(run, &hang->threads.items[i]);
    run->snapshot.bytes = writer_bytes(&run->writer, &run->snapshot.size);
    snapshot_parse(&run->snapshot, &hang->report->arena);
    resolver_begin(&run->resolver, hang->report, symboliser, &run->snapshot);
}

static void end(struct naming_run *run)
{
    resolver_end(&run->resolver);
    snapshot_free(&run->snapshot);
    writer_end(&run->writer);
    struct remote_module *module;
    for (size_t i = 0; (module = modules_item(run->hang->modules, i)); i++)
        module->id = 0;
    /* Some may have been unloaded since. */
    for (size_t i = 0; i < run->hang->threads.count; i++) {
        const struct remote_stack *const stack = &run->hang->threads.items[i].raw_stack;
        for (uint32_t j = 0; j < stack->depth; j++)
            if (stack->frames[j].module)
                stack->frames[j].module->id = 0;
    }
}

void name_stacks(struct hang *hang, struct symboliser *symboliser)
{
    struct naming_run run;
    begin(&run, hang, symboliser);
    for (size_t i = 0; i < hang->threads.count; i++) {
        struct seen_thread *const thread = &hang->threads.items[i];
        thread->name =
            printable(&hang->report->arena, thread->status.name, sizeof thread->status.name);
        thread->stack = thread->whole_stack = resolve_whole_stack(&run.resolver, run.ids[i].stack);
    }
    end(&run);
}

static bool is_in_condvar_wait(const struct stack *stack)
{
    for (size_t i = 0; i < stack->depth && stack->frames[i]->is_runtime; i++)
        if (fits("pthread_cond_*wait*|shim_cond_*wait", plain_name(stack->frames[i]->name)))
            return true;
    return false;
}

/* The table of classes has no need to know the shim's own ways of waiting. */
static void class_shims_wait(const struct stack *stack, struct lock *lock)
{
    static const struct {
        const char *files;
        enum profile_kind kind;
        enum nature nature;
    } ways[] = {
        {"*lib/mutex/*", PROFILE_KIND_MUTEX, NATURE_LOCK},
        {"*lib/rwlock/*", PROFILE_KIND_RWLOCK, NATURE_LOCK},
        {"*lib/barrier/*", PROFILE_KIND_BARRIER, NATURE_LOCK},
        {"*lib/cond/*", PROFILE_KIND_COND, NATURE_REST},
        {"*lib/sem/*", PROFILE_KIND_SEM, NATURE_REST},
    };
    for (size_t i = 0; i < stack->depth; i++) {
        const struct frame *const frame = stack->frames[i];
        if (!frame->module || !fits("liblockshim*", frame->module->name))
            return;
        for (size_t j = 0; j < COUNT_OF(ways); j++)
            if (fits(ways[j].files, frame->file)) {
                lock->kind = ways[j].kind;
                lock->nature = ways[j].nature;
                lock->what = NULL;
                return;
            }
    }
}

/* What the memory shows goes before what the stack suggests, unless that has the better name. */
static struct lock lock_of(struct naming_run *run, const struct seen_thread *thread,
                           const struct ids *ids)
{
    const struct lock *const row = row_for_wait(&run->resolver, ids->word, ids->stack);
    const struct lock *const object = resolve_lock(&run->resolver, ids->object);
    struct lock lock = {.kind = PROFILE_KIND_FUTEX, .nature = NATURE_UNCLASSED};
    if (object && (!row || row->naming != NAMED_BY_CLASS))
        lock = *object;
    else if (row)
        lock = *row;
    if (object) {
        lock.kind = object->kind;
        lock.sides = object->sides;
        lock.nature = NATURE_LOCK;
    } else {
        class_shims_wait(thread->whole_stack, &lock);
    }
    const struct seen_thread *const other = thread->wait.held_by;
    struct arena *const arena = &run->hang->report->arena;
    if (thread->wait.awaited == AWAITS_THREAD)
        return (struct lock){
            .kind = PROFILE_KIND_JOIN,
            .nature = NATURE_REST,
            .naming = NAMED_BY_CLASS,
            .name = other ? arena_printf(arena, "thread %s",
                                         describe_thread(arena, other->tid, other->name))
                          : "a thread"};
    if (thread->wait.awaited == AWAITS_STDIO)
        return (struct lock){.kind = PROFILE_KIND_FUTEX,
                             .nature = NATURE_LOCK,
                             .naming = NAMED_BY_CLASS,
                             .name = "stdio lock"};
    /* Where it was made is not known, and the shim's own variables say nothing. */
    if (lock.naming != NAMED_BY_VARIABLE || fits("liblockshim*", lock.module->name)) {
        lock.naming = NAMED_BY_CLASS;
        lock.name = lock.what ? lock.what : kind_names[lock.kind];
    }
    return lock;
}

/* The C library's innermost frames only say again what the thread waits for. */
static const struct stack *own_stack(struct naming_run *run, const struct lock *lock, uint32_t id)
{
    const struct stack *const stack = stack_in_row(&run->resolver, lock, id);
    size_t inner = 0;
    while (inner < stack->depth &&
           (stack->frames[inner]->is_runtime || stack->frames[inner]->is_wrapper))
        inner++;
    return inner == stack->depth
               ? stack
               : report_stack(run->hang->report, stack->frames + inner, stack->depth - inner);
}

void name_waits(struct hang *hang, struct symboliser *symboliser)
{
    struct naming_run run;
    begin(&run, hang, symboliser);
    for (size_t i = 0; i < hang->threads.count; i++) {
        struct seen_thread *const thread = &hang->threads.items[i];
        if (!thread->wait.address)
            continue;
        struct lock lock = lock_of(&run, thread, &run.ids[i]);
        lock.is_classed = lock.is_classed || thread->wait.awaited != AWAITS_UNKNOWN;
        thread->lock = arena_copy(&hang->report->arena, &lock, sizeof lock);
        thread->retakes =
            thread->wait.awaited == AWAITS_MUTEX && is_in_condvar_wait(thread->whole_stack);
        thread->stack = own_stack(&run, &lock, run.ids[i].stack);
    }
    end(&run);
}
