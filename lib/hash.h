#ifndef LIB_HASH_H
#define LIB_HASH_H

#include <stddef.h>
#include <stdint.h>

#define GOLDEN_RATIO UINT64_C(0x9e3779b97f4a7c15)

/* Fibonacci hashing: a slot in a table of 2^bits. */
static inline size_t hash_slot(uint64_t key, unsigned bits)
{
    return (size_t)(key * GOLDEN_RATIO >> (64 - bits));
}

#endif
