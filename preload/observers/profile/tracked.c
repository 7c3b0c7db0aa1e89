/* A way keeps its entry when its address is removed.
 * Threads that add the same object at once go for the same way, so only a removal in between can
 * list it twice; then the first counts. */
#include "preload/observers/profile/tracked.h"

#include "preload/observers/profile/tables.h"

enum {
    UNCONTENDED_WAYS = 6 /* in the last tier */
};

static ALWAYS_INLINE struct way find_way(const void *object)
{
    return address_find(&tables.addresses, (uintptr_t)object);
}

struct tracked_object *tracked_find(const void *object)
{
    const struct way way = find_way(object);
    return way.bucket ? atomic_load_explicit(&way.bucket->entries[way.index], memory_order_relaxed)
                      : NULL;
}

/* A way gets its entry before its first address. Null if there is no memory. */
static struct tracked_object *entry_of(_Atomic(struct tracked_object *) *place)
{
    struct tracked_object *entry = atomic_load(place);
    if (entry)
        return entry;
    const uint32_t id = sparse_allocate(&tables.tracked, &tables.tracked_count, 1);
    if (!id)
        return NULL;
    struct tracked_object *const fresh = sparse_at(&tables.tracked, id);
    return atomic_compare_exchange_strong(place, &entry, fresh) ? fresh : entry;
}

/* False if the way is another object's. */
static bool take(_Atomic uintptr_t *place, struct tracked_object *tracked, uintptr_t object)
{
    uintptr_t address = atomic_load(place);
    /* The waiters of a condvar or a barrier may still be on their way out after its end. */
    const bool vacant =
        address == WAY_NEVER_USED ||
        (address == WAY_REMOVED && blame_waiters_in(atomic_load(&tracked->blame.word)) == 0);
    if (!vacant || !atomic_compare_exchange_strong(place, &address, object))
        return address == object;
    blame_forgive(&tracked->blame);
    return true;
}

/* Takes the way of a fleeting object that nobody waits on, and that has no record of its own. */
static struct tracked_object *evict(struct address_bucket *bucket, uintptr_t object)
{
    for (unsigned i = 0; i < ADDRESS_WAYS; i++) {
        struct tracked_object *const tracked = atomic_load(&bucket->entries[i]);
        struct tally tally = atomic_load(&tracked->tally);
        if (!kind_is_fleeting(tally.kind) || !(tally.flags & TALLY_SHARED) ||
            blame_waiters_in(atomic_load(&tracked->blame.word)) != 0 ||
            !atomic_compare_exchange_strong(&tracked->tally, &tally, (struct tally){0}))
            continue;
        atomic_store(&bucket->addresses[i], WAY_REMOVED);
        if (take(&bucket->addresses[i], tracked, object))
            return tracked;
    }
    return NULL;
}

static struct tracked_object *add(uintptr_t object, enum need need)
{
    for (unsigned tier = 0; tier < ADDRESS_TIERS; tier++) {
        struct address_bucket *const bucket =
            sparse_reach_bucket(&tables.addresses, tier, hash_mix(0, object));
        const unsigned ways =
            need == NEED_UNCONTENDED && tier == ADDRESS_TIERS - 1 ? UNCONTENDED_WAYS : ADDRESS_WAYS;
        for (unsigned i = 0; i < ways; i++) {
            struct tracked_object *const tracked = bucket ? entry_of(&bucket->entries[i]) : NULL;
            if (!tracked) {
                tables_warn_of_memory();
                return NULL;
            }
            if (take(&bucket->addresses[i], tracked, object))
                return tracked;
        }
        /* Not in the first tier, where a few thousand long-lived futexes would evict each other. */
        struct tracked_object *const reused =
            tier > 0 && ways == ADDRESS_WAYS ? evict(bucket, object) : NULL;
        if (reused)
            return reused;
    }
    return NULL;
}

struct tracked_object *tracked_find_or_add(const void *object, enum need need)
{
    struct tracked_object *const known = tracked_find(object);
    return known ? known : add((uintptr_t)object, need);
}

void tracked_remove(const void *object)
{
    for (struct way way; (uintptr_t)object > WAY_REMOVED && (way = find_way(object)).bucket;)
        atomic_store_explicit(&way.bucket->addresses[way.index], WAY_REMOVED, memory_order_release);
}
