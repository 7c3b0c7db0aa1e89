/* A lock-free table from an object's address to one word. An address has a bucket in each tier, and
 * a bucket's ways fill from the front. Each user has its own rule for taking a way. */
#ifndef PRELOAD_OBSERVERS_PROFILE_ADDRESS_TABLE_H
#define PRELOAD_OBSERVERS_PROFILE_ADDRESS_TABLE_H

#include "compat/sparse.h"

enum {
    ADDRESS_WAYS = 8,
    ADDRESS_FIRST_BITS = 8,
    ADDRESS_GROWTH_BITS = 3,
    ADDRESS_TIERS = 3
};

/* In place of an address. */
enum {
    WAY_NEVER_USED = 0,
    WAY_REMOVED = 1
};

struct address_bucket {
    _Atomic uintptr_t addresses[ADDRESS_WAYS];
    union {
        _Atomic(struct tracked_object *) entries[ADDRESS_WAYS];
        _Atomic uint64_t sites[ADDRESS_WAYS];
    };
};

#define ADDRESS_TABLE \
    SPARSE_TIERS(struct address_bucket, ADDRESS_FIRST_BITS, ADDRESS_GROWTH_BITS, ADDRESS_TIERS)

struct way {
    struct address_bucket *bucket; /* null for none */
    unsigned index;
};

/* At detail `full` this runs in every lock call, so the tiers' shapes are spelled out. */
static ALWAYS_INLINE struct way address_find(const struct sparse *table, uintptr_t object)
{
    const uint64_t hash = hash_mix(0, object);
#pragma GCC unroll 3
    for (unsigned tier = 0; tier < ADDRESS_TIERS; tier++) {
        struct address_bucket *bucket = (struct address_bucket *)sparse_piece(table, tier);
        if (!bucket)
            break;
        bucket += hash >> (64 - ADDRESS_FIRST_BITS - tier * ADDRESS_GROWTH_BITS);
#pragma GCC unroll 8
        for (unsigned i = 0; i < ADDRESS_WAYS; i++) {
            /* Pairs with the store of the address, which comes after that of its word. */
            const uintptr_t address =
                atomic_load_explicit(&bucket->addresses[i], memory_order_acquire);
            if (address == WAY_NEVER_USED)
                return (struct way){0};
            if (address == object)
                return (struct way){bucket, i};
        }
    }
    return (struct way){0};
}

#endif
