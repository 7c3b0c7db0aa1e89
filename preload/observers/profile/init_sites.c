/* When all of an address's buckets are full, only half of the last is evicted: the locks that a
 * program makes first tend to be those that matter. */
#include "preload/observers/profile/init_sites.h"

#include "compat/unwind/image.h"
#include "preload/observers/profile/index.h"
#include "preload/observers/profile/stacks.h"
#include "preload/observers/profile/tables.h"

#include <stdatomic.h>

enum {
    WAY_BEING_WRITTEN = WAY_REMOVED + 1
};

/* The index has no use for the key of frames, so that one serves here. */
#define STACKS_BY_SITE PROFILE_FRAMES

static struct sparse table = ADDRESS_TABLE;

static NEVER_INLINE struct way find(uintptr_t object)
{
    return address_find(&table, object);
}

/* A vacant way, or else one to evict, marked as WAY_BEING_WRITTEN. */
static struct way claim(uintptr_t object)
{
    const uint64_t hash = hash_mix(0, object);
    struct way evicted = {.index = ADDRESS_WAYS - 1 - hash % (ADDRESS_WAYS / 2)};
    for (unsigned tier = 0; tier < ADDRESS_TIERS; tier++) {
        struct address_bucket *const bucket = sparse_reach_bucket(&table, tier, hash);
        if (!bucket) {
            tables_warn_of_memory();
            break;
        }
#pragma GCC unroll 8
        for (unsigned i = 0; i < ADDRESS_WAYS; i++) {
            uintptr_t seen = atomic_load_explicit(&bucket->addresses[i], memory_order_relaxed);
            if (seen <= WAY_REMOVED &&
                atomic_compare_exchange_strong(&bucket->addresses[i], &seen, WAY_BEING_WRITTEN))
                return (struct way){bucket, i};
        }
        evicted.bucket = bucket;
    }
    if (evicted.bucket && atomic_exchange(&evicted.bucket->addresses[evicted.index],
                                          WAY_BEING_WRITTEN) == WAY_BEING_WRITTEN)
        evicted.bucket = NULL;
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
    struct way way = find(object);
    if (!way.bucket || !atomic_compare_exchange_strong(&way.bucket->addresses[way.index],
                                                       &(uintptr_t){object}, WAY_BEING_WRITTEN))
        way = claim(object);
    if (!way.bucket)
        return;
    /* Release: whoever reads this site then sees that the former object is gone. */
    atomic_store_explicit(&way.bucket->sites[way.index], noted, memory_order_release);
    atomic_store_explicit(&way.bucket->addresses[way.index], object, memory_order_release);
}

void init_sites_forget(uintptr_t object)
{
    const struct way way = find(object);
    if (way.bucket)
        atomic_compare_exchange_strong(&way.bucket->addresses[way.index], &object, WAY_REMOVED);
}

uint32_t init_sites_stack_of(uintptr_t object)
{
    const struct way way = find(object);
    if (!way.bucket)
        return 0;
    const uint64_t noted =
        atomic_load_explicit(&way.bucket->sites[way.index], memory_order_acquire);
    const uintptr_t owner =
        atomic_load_explicit(&way.bucket->addresses[way.index], memory_order_relaxed);
    return owner == object ? stack_of(noted) : 0;
}
