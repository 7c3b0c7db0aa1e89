/* A set-associative cache, with a set in each tier, which fill from the front. When all are full,
 * only half of the last is evicted: the locks that a program makes first tend to be those that
 * matter. */
#include "preload/observers/profile/init_sites.h"

#include "compat/unwind/image.h"
#include "preload/observers/profile/index.h"
#include "preload/observers/profile/stacks.h"
#include "preload/observers/profile/tables.h"

#include <stdatomic.h>

enum {
    TIERS = 3,
    WAYS = 8,
    NEVER_USED = 0,
    FORGOTTEN = 1,
    BEING_WRITTEN = 2,
};

/* The index has no use for the key of frames, so that one serves here. */
#define STACKS_BY_SITE PROFILE_FRAMES

struct set {
    _Atomic uintptr_t objects[WAYS];
    _Atomic uint64_t sites[WAYS];
};

static struct sparse sets = SPARSE_TIERS(struct set, 8, 3, TIERS);

struct birth {
    struct set *set; /* null for none */
    unsigned way;
};

static struct birth find(uintptr_t object)
{
    for (unsigned tier = 0; tier < TIERS; tier++) {
        struct set *const set = sparse_bucket(&sets, tier, hash_mix(0, object));
        if (!set)
            break;
#pragma GCC unroll 8
        for (unsigned way = 0; way < WAYS; way++) {
            /* Pairs with the last store in init_sites_note(). */
            const uintptr_t seen = atomic_load_explicit(&set->objects[way], memory_order_acquire);
            if (seen == object)
                return (struct birth){set, way};
            if (seen == NEVER_USED)
                return (struct birth){0};
        }
    }
    return (struct birth){0};
}

/* A vacant way, or else one to evict, marked as BEING_WRITTEN. */
static struct birth claim(uintptr_t object)
{
    const uint64_t hash = hash_mix(0, object);
    struct birth evicted = {.way = WAYS - 1 - hash % (WAYS / 2)};
    for (unsigned tier = 0; tier < TIERS; tier++) {
        struct set *const set = sparse_reach_bucket(&sets, tier, hash);
        if (!set) {
            tables_warn_of_memory();
            break;
        }
#pragma GCC unroll 8
        for (unsigned way = 0; way < WAYS; way++) {
            uintptr_t seen = atomic_load_explicit(&set->objects[way], memory_order_relaxed);
            if (seen <= FORGOTTEN &&
                atomic_compare_exchange_strong(&set->objects[way], &seen, BEING_WRITTEN))
                return (struct birth){set, way};
        }
        evicted.set = set;
    }
    if (evicted.set &&
        atomic_exchange(&evicted.set->objects[evicted.way], BEING_WRITTEN) == BEING_WRITTEN)
        evicted.set = NULL;
    return evicted;
}

/* The upper bits hold a little of the module's identity. */
static uint64_t stamped(uintptr_t site)
{
    return site | unwind_identity(site - 1) << ADDRESS_BITS;
}

/* A library can be read only while its code is on our stack: later, dlclose may be unmapping it. */
static void describe_now(uintptr_t site, uint64_t noted)
{
    if (unwind_image_may_be_unloaded(site - 1) && !index_find(STACKS_BY_SITE, noted))
        index_add(STACKS_BY_SITE, noted, stacks_just(site));
}

static uint32_t stack_of(uint64_t noted)
{
    const uintptr_t site = noted & ((UINT64_C(1) << ADDRESS_BITS) - 1);
    if (!unwind_image_may_be_unloaded(site - 1))
        return stacks_just(site);
    const uint32_t described = index_find(STACKS_BY_SITE, noted);
    if (described || !(FILE_LOAD(file_header->flags) & PROFILE_FORKED))
        return described;
    /* A child has its parent's sites but not its stacks, and has to look once for each site. */
    return stamped(site) == noted ? index_add(STACKS_BY_SITE, noted, stacks_just(site)) : 0;
}

void init_sites_note(uintptr_t object, uintptr_t site, bool profile_is_open)
{
    const uint64_t noted = stamped(site);
    if (profile_is_open)
        describe_now(site, noted);
    struct birth birth = find(object);
    if (!birth.set || !atomic_compare_exchange_strong(&birth.set->objects[birth.way],
                                                      &(uintptr_t){object}, BEING_WRITTEN))
        birth = claim(object);
    if (!birth.set)
        return;
    /* Release: whoever reads this site then sees that the former object is gone. */
    atomic_store_explicit(&birth.set->sites[birth.way], noted, memory_order_release);
    atomic_store_explicit(&birth.set->objects[birth.way], object, memory_order_release);
}

void init_sites_forget(uintptr_t object)
{
    const struct birth birth = find(object);
    if (birth.set)
        atomic_compare_exchange_strong(&birth.set->objects[birth.way], &object, FORGOTTEN);
}

uint32_t init_sites_stack_of(uintptr_t object)
{
    const struct birth birth = find(object);
    if (!birth.set)
        return 0;
    const uint64_t noted = atomic_load_explicit(&birth.set->sites[birth.way], memory_order_acquire);
    const uintptr_t owner =
        atomic_load_explicit(&birth.set->objects[birth.way], memory_order_relaxed);
    return owner == object ? stack_of(noted) : 0;
}
