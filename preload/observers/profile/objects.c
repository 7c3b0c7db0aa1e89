#include "preload/observers/profile/objects.h"

#include "compat/unwind/image.h"
#include "preload/observers/profile/beats.h"
#include "preload/observers/profile/init_sites.h"
#include "preload/observers/profile/recorded_modules.h"
#include "preload/observers/profile/stacks.h"
#include "preload/observers/profile/tables.h"
#include "preload/observers/shared/names.h"

/* How many objects of one origin get records of their own. Static ones have names to lose. */
enum {
    STATIC_QUOTA = 1024,
    DYNAMIC_QUOTA = 256,
    FLEETING_QUOTA = 32
};

struct provenance {
    uint32_t origin;
    uint32_t flags; /* PROFILE_OBJECT_INITIALISED or 0 */
    uint32_t name;  /* an id of names.h */
};

static struct tally overflow[PROFILE_KIND_COUNT];

void objects_start(void)
{
    for (unsigned kind = 0; kind < PROFILE_KIND_COUNT; kind++) {
        overflow[kind] = tally_open(kind);
        overflow[kind].flags = TALLY_SHARED;
        tally_object(overflow[kind])->flags = PROFILE_OBJECT_OVERFLOW;
    }
}

static void publish(struct tally tally, const struct call *call)
{
    struct profile_object *const object = tally_object(tally);
    if (!FILE_LOAD(object->ready)) {
        tally_set_algorithm(tally, call->algorithm);
        FILE_PUBLISH(object->ready, 1);
    }
}

static struct provenance provenance_of(const struct call *call)
{
    const uint32_t birth = init_sites_stack_of((uintptr_t)call->object);
    const uint32_t name = names_id_of(call->object);
    return birth ? (struct provenance){birth, PROFILE_OBJECT_INITIALISED, name}
                 : (struct provenance){stacks_capture(call->site, NULL, 0), 0, name};
}

static struct tally open_from(struct provenance provenance, const struct call *call, enum need need)
{
    if (need == NEED_UNCONTENDED && file_count(PROFILE_TOTALS) >= FILE_MAX_OBJECTS / 2) {
        file_count_dropped(PROFILE_OBJECTS);
        return (struct tally){0};
    }
    const struct tally tally = tally_open(kind_of(call));
    if (tally.object) {
        tally_object(tally)->origin = provenance.origin;
        tally_object(tally)->flags = provenance.flags;
        tally_object(tally)->name = tally_string(names_text(provenance.name));
    }
    return tally;
}

static struct tally open_own(struct provenance provenance, uint32_t module, const struct call *call,
                             enum need need)
{
    struct tally tally = open_from(provenance, call, need);
    if (tally.object) {
        tally_object(tally)->address = (uintptr_t)call->object;
        tally_object(tally)->module = module;
        if (module && unwind_image_may_be_unloaded((uintptr_t)call->object))
            tally.flags = TALLY_UNLOADABLE;
    }
    return tally;
}

static struct tally find_group(struct origin *origin, struct provenance provenance,
                               const struct call *call, enum need need)
{
    struct tally group = atomic_load(&origin->group);
    if (group.object)
        return group;
    struct tally fresh = open_from(provenance, call, need);
    if (!fresh.object)
        return fresh;
    fresh.flags = TALLY_SHARED;
    tally_object(fresh)->flags |= PROFILE_OBJECT_GROUP;
    return atomic_compare_exchange_strong(&origin->group, &group, fresh) ? fresh : group;
}

static struct origin *origin_of(struct provenance provenance, enum profile_kind kind)
{
    struct origins *const origins = provenance.name
                                        ? sparse_reach(&tables.by_name, provenance.name)
                                        : sparse_reach(&tables.by_stack, provenance.origin);
    if (origins)
        return &origins->of_kind[kind];
    tables_warn_of_memory();
    file_count_dropped(PROFILE_OBJECTS);
    return NULL;
}

static uint32_t quota_for(enum profile_kind kind, bool is_static)
{
    if (is_static)
        return STATIC_QUOTA;
    if (!kind_is_fleeting(kind))
        return DYNAMIC_QUOTA;
    /* One thread's address means nothing to a reader. The others leave most room to locks. */
    return kind == PROFILE_KIND_JOIN || file_count(PROFILE_TOTALS) >= FILE_MAX_OBJECTS / 4
               ? 0
               : FLEETING_QUOTA;
}

static struct tally choose(const struct call *call, enum need need)
{
    const struct provenance provenance = provenance_of(call);
    const uint32_t module = recorded_module_of((uintptr_t)call->object);
    struct origin *const origin = origin_of(provenance, kind_of(call));
    struct tally tally = {0};
    if (origin && atomic_load(&origin->made[need]) < quota_for(kind_of(call), module != 0)) {
        atomic_fetch_add(&origin->made[need], 1);
        tally = open_own(provenance, module, call, need);
    }
    if (tally.object)
        return tally;
    if (origin)
        tally = find_group(origin, provenance, call, need);
    if (!tally.object)
        tally = overflow[kind_of(call)];
    if (need == NEED_UNCONTENDED)
        tally.flags |= TALLY_PROVISIONAL;
    return tally;
}

/* An object that no call destroyed shows that it is gone by another kind or module in its place. */
static bool serves(struct tally tally, const struct call *call, enum need need)
{
    if (!tally.object || tally.kind != kind_of(call))
        return false;
    if (need == NEED_UNCONTENDED)
        return true;
    if (tally.flags & TALLY_UNLOADABLE)
        return tally_object(tally)->module == recorded_module_of((uintptr_t)call->object);
    return !(tally.flags & TALLY_PROVISIONAL);
}

static void mark_destroyed(struct tally tally)
{
    if (tally.object && !(tally.flags & TALLY_SHARED))
        file_set_flag(&tally_object(tally)->flags, PROFILE_OBJECT_DESTROYED);
}

struct tally objects_tally(struct tracked_object *tracked, const struct call *call, enum need need)
{
    if (!tracked) {
        file_count_dropped(PROFILE_OBJECTS);
        publish(overflow[kind_of(call)], call);
        return overflow[kind_of(call)];
    }
    struct tally current = atomic_load_explicit(&tracked->tally, memory_order_acquire);
    if (serves(current, call, need))
        return current;

    /* The record of a thread that loses this race never becomes ready. */
    const struct tally fresh = choose(call, need);
    while (!atomic_compare_exchange_strong(&tracked->tally, &current, fresh))
        if (serves(current, call, need))
            return current;
    mark_destroyed(current);
    beats_stop(tracked);
    FILE_ADD(tally_object(fresh)->instances, 1);
    publish(fresh, call);
    return fresh;
}

void objects_close(struct tracked_object *tracked)
{
    mark_destroyed(atomic_exchange(&tracked->tally, (struct tally){0}));
    beats_stop(tracked);
    if (file_header->detail != PROFILE_DETAIL_WAITS)
        atomic_store_explicit(&tracked->depth, 0, memory_order_relaxed);
}
