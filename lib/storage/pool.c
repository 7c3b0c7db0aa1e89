#include "lib/storage/pool.h"

#include "compat/cpu.h"
#include "compat/hash.h"
#include "compat/memory.h"

#include <stdatomic.h>

#define SMALLEST_CLASS 7
#define CLASS_COUNT 32
#define SMALLEST_MAPPING 4096

_Static_assert(CACHE_LINE == 1 << POOL_ALIGNMENT_BITS, "blocks are aligned by their headers");

struct header {
    _Alignas(CACHE_LINE) _Atomic(struct header *) next;
    _Atomic uint64_t *home; /* its free list */
};

/* Treiber stacks, by the log2 of the size with the header. The packed count changes with every pop,
 * so a stale `next` is never installed. */
static _Atomic uint64_t free_lists[CLASS_COUNT];

#define SHELF_BITS 6
static struct {
    _Alignas(CACHE_LINE) _Atomic uint64_t free_list;
} shelves[1 << SHELF_BITS];

static void push(struct header *header)
{
    _Atomic uint64_t *const list = header->home;
    uint64_t top = atomic_load_explicit(list, memory_order_relaxed);
    /* Release: to pop(). */
    do
        atomic_store_explicit(&header->next, pool_unpack(top), memory_order_relaxed);
    while (!atomic_compare_exchange_weak_explicit(list, &top, pool_pack(header, top),
                                                  memory_order_release, memory_order_relaxed));
}

static struct header *pop(_Atomic uint64_t *list)
{
    uint64_t top = atomic_load_explicit(list, memory_order_acquire);
    for (struct header *header; (header = pool_unpack(top)) != NULL;) {
        const struct header *const next = atomic_load_explicit(&header->next, memory_order_relaxed);
        if (atomic_compare_exchange_weak_explicit(list, &top, pool_pack(next, top + 1),
                                                  memory_order_acquire, memory_order_acquire))
            return header;
    }
    return NULL;
}

/* Returns one new block, and keeps the others that its page has room for. */
static struct header *grow(_Atomic uint64_t *list, unsigned size_class)
{
    const size_t size = (size_t)1 << size_class;
    const size_t mapped = size > SMALLEST_MAPPING ? size : SMALLEST_MAPPING;
    char *const memory = memory_map(mapped);
    for (size_t offset = 0; memory != NULL && offset < mapped; offset += size) {
        struct header *const header = (struct header *)(memory + offset);
        header->home = list;
        if (offset > 0)
            push(header);
    }
    return (struct header *)memory;
}

/* Volatile, or the compiler makes a call to memset of it, which a sanitizer interposes. */
static void *zeroed(void *block, size_t size)
{
    volatile uint64_t *const words = block;
    for (size_t i = 0; i * sizeof *words < size; i++)
        words[i] = 0;
    return block;
}

static void *take_from(_Atomic uint64_t *list, unsigned size_class, size_t size)
{
    struct header *header = pop(list);
    if (header != NULL)
        return zeroed(header + 1, size);
    header = grow(list, size_class);
    return header != NULL ? header + 1 : NULL;
}

void *pool_take(size_t size)
{
    unsigned size_class = SMALLEST_CLASS;
    while (((size_t)1 << size_class) - sizeof(struct header) < size)
        if (++size_class == CLASS_COUNT)
            return NULL;
    return take_from(&free_lists[size_class], size_class, size);
}

void *pool_take_line(const void *object)
{
    return take_from(&shelves[hash_slot((uintptr_t)object, SHELF_BITS)].free_list, SMALLEST_CLASS,
                     CACHE_LINE);
}

void pool_give(void *block)
{
    push((struct header *)block - 1);
}
