#include "preload/observers/profile/objects.h"

#include "compat/unwind/image.h"
#include "preload/observers/profile/births.h"
#include "preload/observers/profile/stacks.h"
#include "preload/observers/profile/tables.h"
#include "preload/observers/shared/names.h"

/* How many objects of one origin get records of their own. Static ones have names to lose. */
enum {
    STATIC_QUOTA = 1024,
    DYNAMIC_QUOTA = 256
};

struct provenance {
    uint32_t origin;
    uint32_t flags; /* PROFILE_OBJECT_INITIALISED or 0 */
    uint32_t name;  /* an id of names.h */
};

static struct account overflow[PROFILE_KIND_COUNT];

void objects_start(void)
{
    for (unsigned kind = 0; kind < PROFILE_KIND_COUNT; kind++) {
        overflow[kind] = account_open(kind);
        overflow[kind].flags = ACCOUNT_SHARED;
        account_object(overflow[kind])->flags = PROFILE_OBJECT_OVERFLOW;
    }
}

static void publish(struct account account, const struct call *call)
{
    struct profile_object *const object = account_object(account);
    if (!FILE_LOAD(object->ready)) {
        account_set_algorithm(account, call->algorithm);
        FILE_PUBLISH(object->ready, 1);
    }
}

static struct provenance provenance_of(const struct call *call)
{
    const uint32_t birth = births_stack_of((uintptr_t)call->object);
    const uint32_t name = names_id_of(call->object);
    return birth ? (struct provenance){birth, PROFILE_OBJECT_INITIALISED, name}
                 : (struct provenance){stacks_capture(call->site, NULL, 0), 0, name};
}

static struct account open_from(struct provenance provenance, const struct call *call,
                                enum need need)
{
    if (need == NEED_UNCONTENDED && file_count(PROFILE_TOTALS) >= FILE_MAX_OBJECTS / 2) {
        file_count_dropped(PROFILE_OBJECTS);
        return (struct account){0};
    }
    const struct account account = account_open(kind_of(call));
    if (account.object) {
        account_object(account)->origin = provenance.origin;
        account_object(account)->flags = provenance.flags;
        account_object(account)->name = account_string(names_text(provenance.name));
    }
    return account;
}

static struct account open_own(struct provenance provenance, uint32_t module,
                               const struct call *call, enum need need)
{
    struct account account = open_from(provenance, call, need);
    if (account.object) {
        account_object(account)->address = (uintptr_t)call->object;
        account_object(account)->module = module;
        if (module && unwind_image_may_be_unloaded((uintptr_t)call->object))
            account.flags = ACCOUNT_UNLOADABLE;
    }
    return account;
}

static struct account find_group(struct origin *origin, struct provenance provenance,
                                 const struct call *call, enum need need)
{
    struct account group = atomic_load(&origin->group);
    if (group.object)
        return group;
    struct account fresh = open_from(provenance, call, need);
    if (!fresh.object)
        return fresh;
    fresh.flags = ACCOUNT_SHARED;
    account_object(fresh)->flags |= PROFILE_OBJECT_GROUP;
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

static struct account choose(const struct call *call, enum need need)
{
    const struct provenance provenance = provenance_of(call);
    const uint32_t module = stacks_module_of((uintptr_t)call->object);
    struct origin *const origin = origin_of(provenance, kind_of(call));
    struct account account = {0};
    if (origin && atomic_load(&origin->made[need]) < (module ? STATIC_QUOTA : DYNAMIC_QUOTA)) {
        atomic_fetch_add(&origin->made[need], 1);
        account = open_own(provenance, module, call, need);
    }
    if (account.object)
        return account;
    if (origin)
        account = find_group(origin, provenance, call, need);
    if (!account.object)
        account = overflow[kind_of(call)];
    if (need == NEED_UNCONTENDED)
        account.flags |= ACCOUNT_PROVISIONAL;
    return account;
}

/* An object that no call destroyed shows that it is gone by another kind or module in its place. */
static bool serves(struct account account, const struct call *call, enum need need)
{
    if (!account.object || account.kind != kind_of(call))
        return false;
    if (need == NEED_UNCONTENDED)
        return true;
    if (account.flags & ACCOUNT_UNLOADABLE)
        return account_object(account)->module == stacks_module_of((uintptr_t)call->object);
    return !(account.flags & ACCOUNT_PROVISIONAL);
}

static void mark_destroyed(struct account account)
{
    if (account.object && !(account.flags & ACCOUNT_SHARED))
        file_set_flag(&account_object(account)->flags, PROFILE_OBJECT_DESTROYED);
}

struct account objects_account(struct live_object *live, const struct call *call, enum need need)
{
    if (!live) {
        file_count_dropped(PROFILE_OBJECTS);
        publish(overflow[kind_of(call)], call);
        return overflow[kind_of(call)];
    }
    struct account current = atomic_load_explicit(&live->account, memory_order_acquire);
    if (serves(current, call, need))
        return current;

    /* The record of a thread that loses this race never becomes ready. */
    const struct account fresh = choose(call, need);
    while (!atomic_compare_exchange_strong(&live->account, &current, fresh))
        if (serves(current, call, need))
            return current;
    mark_destroyed(current);
    FILE_ADD(account_object(fresh)->instances, 1);
    publish(fresh, call);
    return fresh;
}

void objects_close(struct live_object *live)
{
    mark_destroyed(atomic_exchange(&live->account, (struct account){0}));
    atomic_store_explicit(&live->depth, 0, memory_order_relaxed);
}
