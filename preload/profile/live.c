/* A bucket is one cache line of ways, filled from the front. A way holds an address above the id of
 * an entry, and keeps that entry when the address is removed. Threads that add the same object at
 * once go for the same way, so only a removal in between can list it twice; then the first counts.
 */
#include "preload/profile/live.h"

#include "preload/profile/tables.h"

enum {
    NEVER_USED = 0,
    ID_MASK = (1 << LIVE_ID_BITS) - 1,
    UNCONTENDED_WAYS = 6 /* in the last tier */
};

/* No two objects start within four bytes. */
static uint64_t key_of(const void *object)
{
    return (uint64_t)(uintptr_t)object >> 2 << LIVE_ID_BITS;
}
_Static_assert(ADDRESS_BITS - 2 + LIVE_ID_BITS <= 64, "an address and an id fit in a way");

static bool holds(uint64_t way, uint64_t key)
{
    return (way ^ key) <= ID_MASK;
}

static struct live_object *entry_of(uint64_t way)
{
    return sparse_at(&tables.live, way & ID_MASK);
}

/* The object's first way and what that holds, or null. */
static ALWAYS_INLINE _Atomic uint64_t *find_way(const void *object, uint64_t *way)
{
    const uint64_t key = key_of(object);
    const uint64_t hash = hash_mix(0, key);
    for (unsigned tier = 0; tier < LIVE_TIERS; tier++) {
        struct bucket *const bucket = sparse_bucket(&tables.addresses, tier, hash);
        if (!bucket)
            break;
#pragma GCC unroll 8
        for (unsigned i = 0; i < BUCKET_WAYS; i++) {
            /* Pairs with the exchange that took the way, and through that with live_remove(). */
            *way = atomic_load_explicit(&bucket->ways[i], memory_order_acquire);
            if (*way == NEVER_USED)
                return NULL;
            if (holds(*way, key))
                return &bucket->ways[i];
        }
    }
    return NULL;
}

struct live_object *live_find(const void *object)
{
    uint64_t way = 0;
    return find_way(object, &way) ? entry_of(way) : NULL;
}

/* The waiters of a condvar or a barrier may still be on their way out after its end. */
static bool is_vacant(uint64_t way)
{
    return way == NEVER_USED ||
           (holds(way, 0) && blame_waiters_in(atomic_load(&entry_of(way)->blame.word)) == 0);
}

/* Null if the way is another object's. One that was never used gets the entry `spare_id`. */
static struct live_object *take(_Atomic uint64_t *place, uint64_t way, uint64_t key,
                                uint32_t spare_id)
{
    const uint64_t id = way == NEVER_USED ? spare_id : way & ID_MASK;
    if (is_vacant(way) && atomic_compare_exchange_strong(place, &way, key | id)) {
        blame_forgive(&entry_of(id)->blame);
        return entry_of(id);
    }
    return holds(way, key) ? entry_of(way) : NULL;
}

static struct live_object *out_of_memory(void)
{
    tables_warn_of_memory();
    return NULL;
}

static struct live_object *add(uint64_t key, enum need need)
{
    uint32_t spare_id = 0;
    for (unsigned tier = 0; tier < LIVE_TIERS; tier++) {
        struct bucket *const bucket =
            sparse_reach_bucket(&tables.addresses, tier, hash_mix(0, key));
        if (!bucket)
            return out_of_memory();
        const unsigned ways =
            need == NEED_UNCONTENDED && tier == LIVE_TIERS - 1 ? UNCONTENDED_WAYS : BUCKET_WAYS;
        for (unsigned i = 0; i < ways; i++) {
            const uint64_t way = atomic_load(&bucket->ways[i]);
            if (way == NEVER_USED && !spare_id)
                spare_id = sparse_allocate(&tables.live, &tables.live_count, 1);
            if (way == NEVER_USED && !spare_id)
                return out_of_memory();
            struct live_object *const live = take(&bucket->ways[i], way, key, spare_id);
            if (live)
                return live;
        }
    }
    return NULL;
}

struct live_object *live_find_or_add(const void *object, enum need need)
{
    struct live_object *const known = live_find(object);
    return known ? known : add(key_of(object), need);
}

void live_remove(const void *object)
{
    uint64_t way = 0;
    _Atomic uint64_t *place = NULL;
    /* A null object's key is that of the removed ways. */
    while (key_of(object) != 0 && (place = find_way(object, &way)))
        atomic_store_explicit(place, way & ID_MASK, memory_order_release);
}
