#ifndef COMPAT_HASH_H
#define COMPAT_HASH_H

#include <stddef.h>
#include <stdint.h>

#define GOLDEN_RATIO UINT64_C(0x9e3779b97f4a7c15)

/* Fibonacci hashing: a slot in a table of 2^bits. */
static inline size_t hash_slot(uint64_t key, unsigned bits)
{
    return (size_t)(key * GOLDEN_RATIO >> (64 - bits));
}

/* Folds the two halves of a full product, so that every bit of the input reaches every bit. */
static inline uint64_t hash_mix(uint64_t hash, uint64_t value)
{
    const __uint128_t product = (__uint128_t)((hash * GOLDEN_RATIO) ^ value) * GOLDEN_RATIO;
    return (uint64_t)product ^ (uint64_t)(product >> 64);
}

static inline uint64_t hash_bytes(uint64_t hash, const char *bytes, size_t length)
{
    uint64_t word = 0;
    for (; length >= sizeof word; bytes += sizeof word, length -= sizeof word) {
        __builtin_memcpy(&word, bytes, sizeof word);
        hash = hash_mix(hash, word);
    }
    for (word = length; length > 0; length--)
        word = word << 8 | (uint8_t)*bytes++;
    return hash_mix(hash, word);
}

#endif
