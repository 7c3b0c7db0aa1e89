#include "compat/sparse.h"

#include "compat/memory.h"
#include "compat/syscall.h"

#include <sys/mman.h>

enum {
    HUGE_PAGE_BYTES = 2 << 20
};

static size_t bytes_of(const struct sparse *table, unsigned piece)
{
    const unsigned doublings =
        table->growth_bits ? piece * table->growth_bits : piece - (piece > 0);
    return (size_t)table->element_bytes << (table->first_bits + doublings);
}

/* A huge page would make the first few elements cost megabytes. */
static void keep_pages_small(char *elements, size_t bytes)
{
    if (bytes >= HUGE_PAGE_BYTES)
        RAW_SYSCALL(SYS_madvise, elements, bytes, MADV_NOHUGEPAGE);
}

char *sparse_map_piece(struct sparse *table, unsigned piece)
{
    if (piece >= table->piece_count || piece >= SPARSE_PIECES ||
        !refusals_allow_asking(&table->refusals))
        return NULL;
    const size_t bytes = bytes_of(table, piece);
    char *const fresh = memory_map(bytes);
    if (!fresh) {
        atomic_compare_exchange_strong(&table->refusals, &(uint32_t){0}, 1);
        return NULL;
    }
    atomic_store(&table->refusals, 0);
    keep_pages_small(fresh, bytes);
    char *earlier = NULL;
    if (atomic_compare_exchange_strong(&table->pieces[piece], &earlier, fresh))
        return fresh;
    memory_unmap(fresh, bytes);
    return earlier;
}

uint32_t sparse_allocate(struct sparse *array, _Atomic uint32_t *used, uint32_t count)
{
    uint32_t seen = atomic_load(used);
    for (;;) {
        uint64_t first = seen > 0 ? seen : 1;
        uint64_t piece_end = UINT64_C(1) << array->first_bits << sparse_piece_of(array, seen);
        for (; first + count > piece_end; piece_end *= 2)
            first = piece_end;
        if (first + count > UINT32_MAX || !sparse_reach(array, (uint32_t)first))
            return 0;
        if (atomic_compare_exchange_weak(used, &seen, (uint32_t)(first + count)))
            return (uint32_t)first;
    }
}

void sparse_clear(struct sparse *table)
{
    atomic_store(&table->refusals, 0);
    for (unsigned piece = 0; piece < table->piece_count; piece++) {
        char *const elements = sparse_piece(table, piece);
        if (elements)
            memory_clear(elements, bytes_of(table, piece));
    }
}
