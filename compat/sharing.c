/* Ranges only ever grow, which is why threads may change them at once. */
#include "compat/sharing.h"

#include <stdatomic.h>
#include <stdint.h>

#define MOST_RANGES 64U
/* A mapping takes up whole pages, and none are larger unless the program asks for that. */
#ifdef __x86_64__
#define LARGEST_PAGE 4096
#else
#define LARGEST_PAGE 65536
#endif

/* With the start inverted, zero is an empty range, and both fields grow as it does. */
static struct range {
    _Atomic uintptr_t inverted_start;
    _Atomic uintptr_t end;
} ranges[MOST_RANGES];
static _Atomic unsigned range_count;

static void raise_to(_Atomic uintptr_t *field, uintptr_t value)
{
    uintptr_t seen = atomic_load(field);
    while (seen < value && !atomic_compare_exchange_weak(field, &seen, value))
        continue;
}

static uintptr_t gap_to(const struct range *range, uintptr_t start, uintptr_t end)
{
    const uintptr_t its_start = ~atomic_load(&range->inverted_start);
    const uintptr_t its_end = atomic_load(&range->end);
    if (end < its_start)
        return its_start - end;
    return start > its_end ? start - its_end : 0;
}

/* One that it touches, or a new one, or the nearest. */
static struct range *range_for(uintptr_t start, uintptr_t end)
{
    for (;;) {
        unsigned count = atomic_load(&range_count);
        struct range *nearest = ranges;
        for (struct range *range = ranges; range < ranges + count; range++)
            if (gap_to(range, start, end) < gap_to(nearest, start, end))
                nearest = range;
        if (count == MOST_RANGES || gap_to(nearest, start, end) == 0)
            return nearest;
        if (atomic_compare_exchange_strong(&range_count, &count, count + 1))
            return &ranges[count];
    }
}

void sharing_note(const void *memory, size_t size)
{
    const uintptr_t start = (uintptr_t)memory;
    const uintptr_t end = size < UINTPTR_MAX - LARGEST_PAGE - start
                              ? (start + size + LARGEST_PAGE - 1) / LARGEST_PAGE * LARGEST_PAGE
                              : UINTPTR_MAX;
    struct range *const range = range_for(start, end);
    raise_to(&range->inverted_start, ~start);
    raise_to(&range->end, end);
}

bool sharing_is_possible(const void *address)
{
    const unsigned count = atomic_load(&range_count);
    for (const struct range *range = ranges; range < ranges + count; range++)
        if ((uintptr_t)address >= ~atomic_load(&range->inverted_start) &&
            (uintptr_t)address < atomic_load(&range->end))
            return true;
    return false;
}
