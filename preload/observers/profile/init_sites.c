/* When all of an address's buckets are full, only half of the last is evicted: the locks that a
 * program makes first tend to be those that matter. */
#include "preload/observers/profile/init_sites.h"

#include "preload/observers/profile/init_stacks.h"
#include "preload/observers/profile/tables.h"

#include <stdatomic.h>

enum {
    WAY_BEING_WRITTEN = WAY_REMOVED + 1
};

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

void init_sites_note(uintptr_t object, uintptr_t site, bool profile_is_open)
{
    const uint64_t noted = (uintptr_t)init_stacks_capture(site, profile_is_open);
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
    return owner == object && noted ? init_stacks_id((const struct init_stack *)(uintptr_t)noted)
                                    : 0;
}
