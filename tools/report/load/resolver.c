#include "tools/report/load/resolver.h"

#include "tools/report/describe.h"
#include "tools/report/load/origins.h"
#include "tools/support/words.h"

#include <inttypes.h>
#include <string.h>

enum {
    LONGEST_GIVEN_NAME = 256
};

static uint32_t count_of(const struct resolver *resolver, enum profile_section_type type)
{
    return resolver->snapshot->sections[type].count;
}

static void note_use(struct resolver *resolver, uint32_t object, uint32_t stack)
{
    if (object && object <= count_of(resolver, PROFILE_OBJECTS) &&
        !resolver->first_uses[object - 1])
        resolver->first_uses[object - 1] = stack;
}

static void find_first_uses(struct resolver *resolver)
{
    struct profile_site site;
    struct profile_thread thread;
    struct profile_fact fact;
    resolver->first_uses =
        arena_take(&resolver->scratch, count_of(resolver, PROFILE_OBJECTS), sizeof(uint32_t));
    for (uint32_t id = 1; id <= count_of(resolver, PROFILE_SITES); id++)
        if (snapshot_record(resolver->snapshot, PROFILE_SITES, id, &site))
            note_use(resolver, site.object, site.stack);
    for (uint32_t id = 1; id <= count_of(resolver, PROFILE_THREADS); id++)
        if (snapshot_record(resolver->snapshot, PROFILE_THREADS, id, &thread) && thread.wait.state)
            note_use(resolver, thread.wait.object, thread.wait.stack);
    for (uint32_t id = 1; id <= count_of(resolver, PROFILE_FACTS); id++)
        if (snapshot_record(resolver->snapshot, PROFILE_FACTS, id, &fact) &&
            fact.verb != PROFILE_HOLDS && fact.verb != PROFILE_TOOK)
            note_use(resolver, fact.object, fact.stack);
}

void resolver_begin(struct resolver *resolver, struct report *report, struct symboliser *symboliser,
                    const struct snapshot *snapshot)
{
    *resolver = (struct resolver){.report = report, .symboliser = symboliser, .snapshot = snapshot};
    struct arena *scratch = &resolver->scratch;
    resolver->modules =
        arena_take(scratch, count_of(resolver, PROFILE_MODULES), sizeof(struct placed_module));
    resolver->stacks =
        arena_take(scratch, count_of(resolver, PROFILE_STACKS), sizeof(struct stack *));
    resolver->locks =
        arena_take(scratch, count_of(resolver, PROFILE_OBJECTS), sizeof(struct lock *));
    resolver->rows_by_wait = resolver->read_from_code = resolver->futexes_by_callers =
        resolver->members = (struct map){.arena = scratch};
    resolver->frames_left = count_of(resolver, PROFILE_FRAMES);
    find_first_uses(resolver);
}

void resolver_end(struct resolver *resolver)
{
    arena_free(&resolver->scratch);
}

static const char *whereabouts(struct arena *arena, const struct frame *frame)
{
    return frame->line ? frame->file : arena_printf(arena, "%" PRIx64, frame->address);
}

/* Sets the name, and returns what tells this lock from others of that name. */
static const char *choose_name(struct resolver *resolver, const struct profile_object *object,
                               struct lock *lock)
{
    struct arena *scratch = &resolver->scratch;
    const char *given = snapshot_string(resolver->snapshot, object->name);
    if (*given) {
        lock->naming = NAMED_BY_PROGRAM;
        lock->name = printable(scratch, given, LONGEST_GIVEN_NAME);
        return "";
    }
    if (lock->naming == NAMED_BY_CLASS || (lock->what && !lock->module && !lock->origin->depth)) {
        lock->naming = NAMED_BY_CLASS;
        lock->name = lock->what;
        return "";
    }
    if (lock->module) {
        lock->naming = NAMED_BY_VARIABLE;
        lock->name = symboliser_variable(scratch, lock->module, lock->address);
        if (!lock->name)
            lock->name = arena_printf(scratch, "%s+0x%" PRIx64, lock->module->name, lock->address);
        return arena_printf(scratch, "%s %s %" PRIx64, lock->module->build_id, lock->module->path,
                            lock->address);
    }
    if (lock->origin->depth) {
        const struct frame *frame = first_own_frame(lock->origin);
        lock->naming = NAMED_BY_ORIGIN;
        lock->name = lock->what ? arena_printf(scratch, "%s, in %s", lock->what,
                                               describe_frame(scratch, frame))
                                : arena_printf(scratch, "%s in %s", origin_verb(lock),
                                               describe_frame(scratch, frame));
        if (!lock->origin_caller || lock->what)
            return whereabouts(scratch, frame);
        lock->name = arena_printf(scratch, "%s from %s", lock->name,
                                  describe_frame(scratch, lock->origin_caller));
        return arena_printf(scratch, "%s %s", whereabouts(scratch, frame),
                            whereabouts(scratch, lock->origin_caller));
    }
    lock->naming = NAMED_BY_NOTHING;
    lock->name = object->flags & PROFILE_OBJECT_OVERFLOW ? "(all that did not fit in the profile)"
                                                         : "(origin not recorded)";
    return "";
}

static enum nature nature_of_kind(enum profile_kind kind)
{
    if (kind >= PROFILE_KIND_FUTEX)
        return NATURE_UNCLASSED;
    return kind == PROFILE_KIND_COND || kind == PROFILE_KIND_SEM ? NATURE_REST : NATURE_LOCK;
}

struct lock lock_of_object(struct resolver *resolver, const struct profile_object *object)
{
    const bool is_variable = object->address && object->kind != PROFILE_KIND_YIELD;
    struct placed_module placed = resolve_module(resolver, is_variable ? object->module : 0);
    return (struct lock){
        .kind = object->kind,
        .nature = nature_of_kind(object->kind),
        .module = placed.module,
        .address = placed.module ? object->address - placed.bias : 0,
        .origin = resolve_stack(resolver, object->origin),
        .origin_is_init = object->flags & PROFILE_OBJECT_INITIALISED,
        .algorithm = "",
    };
}

static struct lock *find_or_add_lock(struct resolver *resolver, const struct profile_object *object,
                                     struct lock wanted)
{
    struct report *report = resolver->report;
    const char *distinction = choose_name(resolver, object, &wanted);
    const char *key =
        arena_printf(&resolver->scratch, "%u\n%s\n%s\n%u %s", wanted.kind, wanted.name, distinction,
                     wanted.nature, wanted.what ? wanted.what : "");
    bool is_new = false;
    struct lock *lock = map_get(&report->locks_by_key, key, strlen(key), sizeof *lock, &is_new);
    if (is_new) {
        *lock = wanted;
        lock->key = arena_copy(&report->arena, key, strlen(key));
        lock->name = arena_copy(&report->arena, wanted.name, strlen(wanted.name));
        if (lock->kind == PROFILE_KIND_RWLOCK)
            lock->sides = arena_take(&report->arena, 2, sizeof *lock->sides);
        LIST_APPEND(&report->arena, report->locks, lock);
    }
    return lock;
}

struct lock *resolve_lock_as(struct resolver *resolver, uint32_t id, const struct lock *wanted)
{
    struct profile_object object = {0};
    snapshot_record(resolver->snapshot, PROFILE_OBJECTS, id, &object);
    struct lock *lock = find_or_add_lock(resolver, &object, *wanted);
    const uintptr_t member[] = {id, (uintptr_t)lock};
    bool is_new = false;
    map_number(&resolver->members, member, sizeof member, &is_new);
    if (!is_new)
        return lock;
    /* A variable is one lock, however many lives it has and processes have it. */
    lock->instances =
        lock->naming == NAMED_BY_VARIABLE ? 1 : sum_of(lock->instances, object.instances);
    const char *algorithm = snapshot_string(resolver->snapshot, object.algorithm);
    uint64_t waited_ns =
        object.last_wait ? resolver->snapshot->header.began_ns + ((uint64_t)object.last_wait << 24)
                         : 0;
    if (*algorithm && waited_ns >= lock->algorithm_ns) {
        lock->algorithm_ns = waited_ns;
        if (strcmp(algorithm, lock->algorithm) != 0)
            lock->algorithm = printable(&resolver->report->arena, algorithm, LONGEST_GIVEN_NAME);
    }
    return lock;
}

struct lock *resolve_lock(struct resolver *resolver, uint32_t id)
{
    struct profile_object object;
    if (!snapshot_record(resolver->snapshot, PROFILE_OBJECTS, id, &object))
        return NULL;
    if (object.kind >= PROFILE_KIND_COUNT) {
        resolver->saw_corruption = true;
        return NULL;
    }
    if (resolver->locks[id - 1])
        return resolver->locks[id - 1];
    struct lock wanted = lock_of_object(resolver, &object);
    const uint32_t first_use = resolver->first_uses[id - 1];
    const struct origin origin = wanted.origin_is_init ? origin_of_init(resolver, object.origin)
                                                       : (struct origin){wanted.origin, NULL};
    const bool is_known = !wanted.origin_is_init || origin.stack;
    if (is_known && !(origin.stack->depth && origin.stack->frames[0]->is_wrapper)) {
        wanted.origin = origin.stack;
        wanted.origin_caller = origin.caller;
    } else if (first_use && object.address) {
        /* An origin that ends inside Mutex::Mutex() would give all of a program's locks one name.
         */
        wanted.origin = resolve_stack(resolver, first_use);
        wanted.origin_is_init = false;
    }
    resolver->locks[id - 1] = resolve_lock_as(resolver, id, &wanted);
    return resolver->locks[id - 1];
}
