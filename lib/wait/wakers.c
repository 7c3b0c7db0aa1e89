#include "lib/wait/wakers.h"

#include "compat/cpu.h"
#include "compat/hash.h"

#include <stdatomic.h>

#define WAKERS_BITS 6
static struct {
    _Alignas(CACHE_LINE) _Atomic uint32_t count;
} wakers[1 << WAKERS_BITS];

static _Atomic uint32_t *count_for(const void *object)
{
    return &wakers[hash_slot((uintptr_t)object, WAKERS_BITS)].count;
}

void wakers_enter(const void *object)
{
    atomic_fetch_add_explicit(count_for(object), 1, memory_order_relaxed);
}

void wakers_leave(const void *object)
{
    atomic_fetch_sub_explicit(count_for(object), 1, memory_order_relaxed);
}

uint32_t wakers_count(const void *object)
{
    return atomic_load_explicit(count_for(object), memory_order_relaxed);
}
