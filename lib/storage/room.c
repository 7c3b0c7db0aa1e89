#include "lib/storage/room.h"

#include "lib/storage/pool.h"

void *room_enter(_Atomic uint64_t *word, size_t size)
{
    void *spare = NULL;
    uint64_t seen = atomic_load_explicit(word, memory_order_relaxed);
    /* The first thread releases the zeroed block, and the others acquire it. */
    do
        if (seen == 0 && spare == NULL && (spare = pool_take(size)) == NULL)
            return NULL;
    while (!atomic_compare_exchange_weak_explicit(word, &seen,
                                                  seen == 0 ? pool_pack(spare, 1) : seen + 1,
                                                  memory_order_acq_rel, memory_order_relaxed));
    if (seen == 0)
        return spare;
    if (spare != NULL)
        pool_give(spare);
    return pool_unpack(seen);
}

void room_leave(_Atomic uint64_t *word)
{
    uint64_t seen = atomic_load_explicit(word, memory_order_relaxed);
    /* Each thread releases its use of the block, and the last one acquires them all. */
    while (!atomic_compare_exchange_weak_explicit(word, &seen,
                                                  (seen & POOL_COUNT_MASK) == 1 ? 0 : seen - 1,
                                                  memory_order_acq_rel, memory_order_relaxed))
        continue;
    if ((seen & POOL_COUNT_MASK) == 1)
        pool_give(pool_unpack(seen));
}
