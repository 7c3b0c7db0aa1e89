/* The hash that identifies modules and backtraces. */
#ifndef COMPAT_UNWIND_HASH_H
#define COMPAT_UNWIND_HASH_H

#include <stddef.h>
#include <stdint.h>

/* Folds the two halves of a full product, so that every bit of the input reaches every bit. */
static inline uint64_t hash_mix(uint64_t hash, uint64_t value)
{
    const uint64_t golden_ratio = UINT64_C(0x9e3779b97f4a7c15);
    const __uint128_t product = (__uint128_t)((hash * golden_ratio) ^ value) * golden_ratio;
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
