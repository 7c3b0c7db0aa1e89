#include "tools/outside/sampling/ledger.h"

#include <stdio.h>
#include <string.h>

enum {
    MOST_OWN_STINTS = 2048,
    MOST_GROUPS = 256,
    MOST_OWN_OBJECTS = 2048,
    MOST_OBJECTS = 8192,
};

/* What stands in for a stack that could not be trusted. */
struct known_object {
    uint32_t id;
    uint32_t sound_stack;
    uint64_t program_counter; /* of that stack */
};

void ledger_begin(struct ledger *ledger)
{
    *ledger = (struct ledger){0};
    writer_begin(&ledger->writer);
    ledger->groups.arena = ledger->objects.arena = ledger->samples.arena = &ledger->writer.arena;
    writer_add(&ledger->writer, PROFILE_SAMPLING, &(struct profile_sampling){0},
               sizeof(struct profile_sampling));
}

void ledger_end(struct ledger *ledger)
{
    writer_end(&ledger->writer);
}

struct profile_sampling *ledger_sampling(const struct ledger *ledger)
{
    return writer_record(&ledger->writer, PROFILE_SAMPLING, 1);
}

struct profile_stint *ledger_stint(const struct ledger *ledger, uint32_t id)
{
    return writer_record(&ledger->writer, PROFILE_STINTS, id);
}

struct profile_sample *ledger_sample(const struct ledger *ledger, uint32_t id)
{
    return writer_record(&ledger->writer, PROFILE_SAMPLES, id);
}

static uint32_t add_stint(struct ledger *ledger, uint32_t tid, const char *name, uint64_t began_ns)
{
    struct profile_stint stint = {.tid = tid, .began_ns = began_ns, .ended_ns = began_ns};
    snprintf(stint.name, sizeof stint.name, "%s", name);
    return writer_add(&ledger->writer, PROFILE_STINTS, &stint, sizeof stint);
}

static uint32_t group_for(struct ledger *ledger, const char *name, uint64_t began_ns)
{
    size_t stem = strlen(name);
    while (stem > 0 && name[stem - 1] >= '0' && name[stem - 1] <= '9')
        stem--;
    if (ledger->groups.count >= MOST_GROUPS && !map_find(&ledger->groups, name, stem)) {
        name = "(others)";
        stem = strlen(name);
    }
    bool is_new = false;
    uint32_t *const id = map_get(&ledger->groups, name, stem, sizeof *id, &is_new);
    if (is_new)
        *id = add_stint(ledger, 0, name, began_ns);
    return *id;
}

static uint32_t join(struct ledger *ledger, uint32_t id)
{
    struct profile_stint *const stint = ledger_stint(ledger, id);
    stint->threads++;
    stint->alive++;
    return id;
}

uint32_t ledger_add_thread(struct ledger *ledger, uint32_t tid, const char *name, uint64_t began_ns)
{
    return join(ledger, ledger->writer.sections[PROFILE_STINTS].count < MOST_OWN_STINTS
                            ? add_stint(ledger, tid, name, began_ns)
                            : group_for(ledger, name, began_ns));
}

uint32_t ledger_rename_thread(struct ledger *ledger, uint32_t stint, const char *name)
{
    struct profile_stint *const old = ledger_stint(ledger, stint);
    if (old->tid != 0) {
        snprintf(old->name, sizeof old->name, "%s", name);
        return stint;
    }
    old->threads--;
    old->alive--;
    return join(ledger, group_for(ledger, name, old->ended_ns));
}

uint32_t ledger_find_sample(struct ledger *ledger, uint32_t stint, struct whereabouts where)
{
    const uint32_t key[] = {stint, where.cause, where.object, where.stack};
    const uint32_t *const known = map_find(&ledger->samples, key, sizeof key);
    if (known)
        return *known;
    const struct profile_sample sample = {
        .stint = stint, .cause = where.cause, .object = where.object, .stack = where.stack};
    const uint32_t id = writer_add(&ledger->writer, PROFILE_SAMPLES, &sample, sizeof sample);
    bool is_new = false;
    if (id != 0)
        *(uint32_t *)map_get(&ledger->samples, key, sizeof key, sizeof id, &is_new) = id;
    return id;
}

static uint32_t module_id(struct ledger *ledger, struct remote_module *module)
{
    if (module && module->id == 0) {
        struct profile_module record = module->record;
        record.ready = 1;
        record.path = writer_string(&ledger->writer, module->path);
        module->id = writer_add(&ledger->writer, PROFILE_MODULES, &record, sizeof record);
    }
    return module ? module->id : 0;
}

static uint32_t stack_id(struct ledger *ledger, const struct remote_stack *stack, size_t depth)
{
    struct profile_frame frames[PROFILE_MAX_DEPTH];
    for (size_t i = 0; i < depth; i++)
        frames[i] = (struct profile_frame){.address = stack->frames[i].address,
                                           .module = module_id(ledger, stack->frames[i].module)};
    return writer_stack(&ledger->writer, frames, depth,
                        stack->partial || depth < stack->depth ? PROFILE_STACK_PARTIAL : 0);
}

/* Null if there is no more room. */
static struct known_object *find_object(struct ledger *ledger, struct modules *modules,
                                        const struct blockage *blockage, uint32_t stack)
{
    uint64_t key[] = {blockage->address, (uintptr_t)blockage->name, 0};
    struct known_object *object = map_find(&ledger->objects, key, sizeof key);
    if (object)
        return object;
    struct remote_module *const module = key[0] ? modules_at(modules, key[0]) : NULL;
    const bool is_group =
        !blockage->name && !module && (key[0] == 0 || ledger->objects.count >= MOST_OWN_OBJECTS);
    if (is_group) {
        key[0] = 0;
        key[2] = stack + UINT64_C(1);
    }
    if (ledger->objects.count >= MOST_OBJECTS)
        return map_find(&ledger->objects, key, sizeof key);
    bool is_new = false;
    object = map_get(&ledger->objects, key, sizeof key, sizeof *object, &is_new);
    if (!is_new)
        return object;
    const struct profile_object record = {
        .ready = 1,
        .kind = PROFILE_KIND_FUTEX,
        .address = key[0],
        .instances = key[0] != 0,
        .flags = is_group ? PROFILE_OBJECT_GROUP : 0,
        .module = module_id(ledger, module),
        .origin = stack,
        .name = blockage->name ? writer_string(&ledger->writer, blockage->name) : 0,
    };
    object->id = writer_add(&ledger->writer, PROFILE_OBJECTS, &record, sizeof record);
    return object;
}

struct whereabouts ledger_place_wait(struct ledger *ledger, struct modules *modules,
                                     const struct blockage *blockage,
                                     const struct remote_stack *stack, bool is_sound)
{
    const uint32_t seen = stack_id(ledger, stack, is_sound ? stack->depth : 1);
    struct known_object *const object = find_object(ledger, modules, blockage, seen);
    struct profile_object *const record =
        object ? writer_record(&ledger->writer, PROFILE_OBJECTS, object->id) : NULL;
    if (!record)
        return (struct whereabouts){.cause = PROFILE_CAUSE_UNKNOWN};
    record->futex_operation = blockage->operation;
    record->futex_value = blockage->value;
    if (is_sound) {
        if (!object->sound_stack)
            record->origin = seen;
        object->sound_stack = seen;
        object->program_counter = stack->frames[0].address;
    }
    const bool fits = !object->sound_stack || object->program_counter == stack->frames[0].address;
    return (struct whereabouts){PROFILE_CAUSE_WAIT, object->id, fits ? object->sound_stack : seen};
}

bool ledger_knows(const struct ledger *ledger, const struct blockage *blockage)
{
    const uint64_t key[] = {blockage->address, (uintptr_t)blockage->name, 0};
    return map_find(&ledger->objects, key, sizeof key) != NULL;
}

bool ledger_has_waits(const struct ledger *ledger)
{
    return ledger->objects.count > 0;
}

void ledger_absorb(struct ledger *ledger, const struct ledger *other)
{
    const struct profile_stint *stint = NULL;
    for (uint32_t id = 1; (stint = ledger_stint(other, id)); id++) {
        struct profile_stint *const sum =
            ledger_stint(ledger, group_for(ledger, stint->name, stint->began_ns));
        sum->threads += stint->threads;
        sum->ended_ns = stint->ended_ns > sum->ended_ns ? stint->ended_ns : sum->ended_ns;
        sum->life_ns += stint->life_ns;
        sum->running_ns += stint->running_ns;
        sum->cpu_wait_ns += stint->cpu_wait_ns;
        sum->woken_ns += stint->woken_ns;
        sum->runs += stint->runs;
        sum->looks += stint->looks;
        sum->blocks += stint->blocks;
        sum->runnable_ns += stint->runnable_ns;
    }
    const struct profile_sample *sample = NULL;
    for (uint32_t id = 1; (sample = ledger_sample(other, id)); id++) {
        stint = ledger_stint(other, sample->stint);
        const struct whereabouts where = {.cause = sample->cause == PROFILE_CAUSE_SLEEP
                                                       ? PROFILE_CAUSE_SLEEP
                                                       : PROFILE_CAUSE_UNKNOWN};
        const uint32_t group = group_for(ledger, stint->name, stint->began_ns);
        struct profile_sample *const sum =
            ledger_sample(ledger, ledger_find_sample(ledger, group, where));
        if (sum) {
            sum->certain_ns += sample->certain_ns;
            sum->weight_ns += sample->weight_ns;
            sum->waits += sample->waits;
        }
    }
    ledger_sampling(ledger)->unmet_cpu_ns += ledger_sampling(other)->unmet_cpu_ns;
}
