/* An entry is one word: the low bits of the hash above the id. The hash's high bits choose the
 * buckets, which fill from the front. The sections' limits keep the last tier under half full. */
#include "preload/observers/profile/index.h"

#include "preload/observers/profile/tables.h"

enum {
    ID_BITS = 21,
    ID_MASK = (1 << ID_BITS) - 1,
    MOST_BUCKETS = 16
};

static uint32_t probe(enum profile_section_type type, uint64_t hash, uint32_t id_to_add)
{
    const uint64_t key = hash_mix(hash, type);
    const uint64_t tag = key << ID_BITS;
    for (unsigned step = 0; step < MOST_BUCKETS; step++) {
        struct index_bucket *const bucket = sparse_probe(&tables.index, step, key, id_to_add != 0);
        if (!bucket) {
            if (id_to_add != 0)
                tables_warn_of_memory();
            break;
        }
        for (_Atomic uint64_t *place = bucket->ways; place < bucket->ways + INDEX_WAYS; place++) {
            /* Acquires the record that the exchange below released. */
            uint64_t entry = atomic_load_explicit(place, memory_order_acquire);
            if (entry == 0 &&
                (id_to_add == 0 || atomic_compare_exchange_strong(place, &entry, tag | id_to_add)))
                return id_to_add;
            if ((entry & ~(uint64_t)ID_MASK) == tag)
                return entry & ID_MASK;
        }
    }
    return id_to_add;
}

uint32_t index_find(enum profile_section_type type, uint64_t hash)
{
    return probe(type, hash, 0);
}

uint32_t index_add(enum profile_section_type type, uint64_t hash, uint32_t id)
{
    return probe(type, hash, id);
}
