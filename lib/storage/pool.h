/* Blocks for algorithms that need more room than the object has, for as long as threads contend.
 * Lock-free, and fed by the kernel and not by malloc. Blocks are reused but never unmapped. */
#ifndef LIB_STORAGE_POOL_H
#define LIB_STORAGE_POOL_H

#include <stddef.h>
#include <stdint.h>

/* Zeroed and aligned to a cache line; null if memory has run out. */
void *pool_take(size_t size);
/* One line, for an object that takes many. Unrelated objects mostly have different free lists. */
void *pool_take_line(const void *object);
void pool_give(void *block);

/* A block's address has 42 bits that matter, which leaves room in a word for a count. */
#define POOL_COUNT_BITS 22
#define POOL_COUNT_MASK ((UINT64_C(1) << POOL_COUNT_BITS) - 1)
#define POOL_ALIGNMENT_BITS 6

static inline uint64_t pool_pack(const void *block, uint64_t count)
{
    return (uintptr_t)block >> POOL_ALIGNMENT_BITS << POOL_COUNT_BITS | (count & POOL_COUNT_MASK);
}

static inline void *pool_unpack(uint64_t word)
{
    return (void *)(uintptr_t)(word >> POOL_COUNT_BITS << POOL_ALIGNMENT_BITS);
}

#endif
