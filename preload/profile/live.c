/* A bucket is one cache line of addresses, filled from the front. Threads that add the same object
 * at once go for the same way, so only a removal in between can list it twice; then the first
 * counts. */
#include "preload/profile/live.h"

#include "compat/hash.h"
#include "preload/profile/tables.h"

enum {
    NEVER_USED = 0,
    REMOVED = 1,
    UNCONTENDED_WAYS = 6
};

static size_t bucket_of(const void *object)
{
    return hash_mix(0, (uintptr_t)object) >> (64 - LIVE_BUCKET_BITS);
}

struct live_object *live_find(const void *object)
{
    const size_t bucket = bucket_of(object);
    for (unsigned way = 0; way < LIVE_WAYS; way++) {
        /* Pairs with the store in live_remove(), through the exchange that took the way again. */
        const uintptr_t address =
            atomic_load_explicit(&tables->addresses[bucket][way], memory_order_acquire);
        if (address == (uintptr_t)object)
            return &tables->live[way][bucket];
        if (address == NEVER_USED)
            break;
    }
    return NULL;
}

struct live_object *live_find_or_add(const void *object, enum need need)
{
    struct live_object *const known = live_find(object);
    if (known)
        return known;
    const size_t bucket = bucket_of(object);
    for (unsigned way = 0; way < (need == NEED_CONTENDED ? LIVE_WAYS : UNCONTENDED_WAYS); way++) {
        _Atomic uintptr_t *const place = &tables->addresses[bucket][way];
        struct live_object *const live = &tables->live[way][bucket];
        uintptr_t address = atomic_load(place);
        /* The waiters of a condvar or a barrier may still be on their way out after its end. */
        const bool vacant =
            address == NEVER_USED ||
            (address == REMOVED && blame_waiters_in(atomic_load(&live->blame.word)) == 0);
        if (vacant && atomic_compare_exchange_strong(place, &address, (uintptr_t)object)) {
            blame_forgive(&live->blame);
            return live;
        }
        if (address == (uintptr_t)object)
            return live;
    }
    return NULL;
}

void live_remove(const void *object)
{
    _Atomic uintptr_t *const addresses = tables->addresses[bucket_of(object)];
    for (unsigned way = 0; way < LIVE_WAYS; way++)
        if (atomic_load_explicit(&addresses[way], memory_order_relaxed) == (uintptr_t)object)
            atomic_store_explicit(&addresses[way], REMOVED, memory_order_release);
}
