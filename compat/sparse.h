/* Tables that cost no address space until they are used. One is made of zeroed pieces, each larger
 * than the last, that are mapped on demand and never move. Every call is lock-free and may be made
 * in a signal handler. A forked child has a copy.
 *
 * An array is for ids that are given out from 0 up. A hash would reach its last piece at once, so a
 * hash table uses each piece as a tier: a key has one bucket in each, and goes on to the next tier
 * only when its bucket is full. */
#ifndef COMPAT_SPARSE_H
#define COMPAT_SPARSE_H

#include "compat/cpu.h"
#include "compat/hash.h"

#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
    SPARSE_PIECES = 20
};

struct sparse {
    uint32_t element_bytes;
    uint8_t first_bits;
    uint8_t growth_bits; /* 0 for an array */
    uint8_t piece_count;
    _Atomic uint32_t refusals; /* calls that went without since the kernel last said no */
    _Atomic(char *) pieces[SPARSE_PIECES];
};

/* Room for 2^first elements, doubling up to 2^most. */
#define SPARSE_ARRAY(type, first, most)                                                           \
    {                                                                                             \
        .element_bytes = sizeof(type), .first_bits = (first), .piece_count = (most) - (first) + 1 \
    }

/* Tier t has 2^(first + t * growth) buckets. */
#define SPARSE_TIERS(bucket_type, first, growth, tiers)                                       \
    {                                                                                         \
        .element_bytes = sizeof(bucket_type), .first_bits = (first), .growth_bits = (growth), \
        .piece_count = (tiers)                                                                \
    }

/* Null past the last piece, or if the kernel refuses. It is then asked ever more rarely. */
char *sparse_map_piece(struct sparse *table, unsigned piece);

/* Sets aside `count` adjacent elements of an array, of which `*used` are taken, and returns the
 * first one's index. That is never 0, which means that there is no room. */
uint32_t sparse_allocate(struct sparse *array, _Atomic uint32_t *used, uint32_t count);

/* Back to zeros, in place: a thread that still reads an element does not fault. */
void sparse_clear(struct sparse *table);

static inline char *sparse_piece(const struct sparse *table, unsigned piece)
{
    /* Pairs with the exchange in sparse_map_piece(). */
    return piece < SPARSE_PIECES ? atomic_load_explicit(&table->pieces[piece], memory_order_acquire)
                                 : NULL;
}

static inline unsigned sparse_piece_of(const struct sparse *array, uint32_t index)
{
    return 63 - (unsigned)__builtin_clzll((uint64_t)(index >> array->first_bits) * 2 + 1);
}

/* An array's element; null if sparse_reach() has not mapped it, when it counts as zeros. */
static inline void *sparse_at(const struct sparse *array, uint32_t index)
{
    const unsigned piece = sparse_piece_of(array, index);
    char *const elements = sparse_piece(array, piece);
    const uint64_t first = UINT64_C(1) << piece >> 1 << array->first_bits;
    return elements ? elements + (index - first) * array->element_bytes : NULL;
}

/* The same, mapped if need be; null if there is no room. */
static inline void *sparse_reach(struct sparse *array, uint32_t index)
{
    void *const element = sparse_at(array, index);
    if (LIKELY(element) || !sparse_map_piece(array, sparse_piece_of(array, index)))
        return element;
    return sparse_at(array, index);
}

/* The bucket that the high bits of a hash choose; null if the tier is not mapped. */
static inline void *sparse_bucket(const struct sparse *table, unsigned tier, uint64_t hash)
{
    char *const buckets = sparse_piece(table, tier);
    const unsigned bits = table->first_bits + tier * table->growth_bits;
    return buckets ? buckets + (hash >> (64 - bits)) * table->element_bytes : NULL;
}

/* The same, mapped if need be; null if there is no room. */
static inline void *sparse_reach_bucket(struct sparse *table, unsigned tier, uint64_t hash)
{
    void *const bucket = sparse_bucket(table, tier, hash);
    if (LIKELY(bucket) || !sparse_map_piece(table, tier))
        return bucket;
    return sparse_bucket(table, tier, hash);
}

/* For a key's steps from 0 up: its bucket in each tier, then further ones in the last. */
static inline void *sparse_probe(struct sparse *table, unsigned step, uint64_t hash, bool reach)
{
    if (step >= table->piece_count) {
        hash = hash_mix(hash, step);
        step = table->piece_count - 1U;
    }
    return reach ? sparse_reach_bucket(table, step, hash) : sparse_bucket(table, step, hash);
}

#endif
