#include "tools/report/symbols/ranges.h"

#include <stdlib.h>

/* Ranges seldom nest, so the search for an enclosing one is kept short. */
enum {
    MOST_NESTED = 16
};

static int by_start(const void *left, const void *right)
{
    const struct range *a = left;
    const struct range *b = right;
    return a->start != b->start ? COMPARE(a->start, b->start)
                                : COMPARE(a->preference, b->preference);
}

void ranges_sort(range_list *ranges)
{
    LIST_SORT(*ranges, by_start);
}

const struct range *ranges_find(const range_list *sorted, uint64_t address)
{
    size_t low = 0;
    for (size_t high = sorted->count; low < high;) {
        size_t middle = low + (high - low) / 2;
        if (sorted->items[middle].start <= address)
            low = middle + 1;
        else
            high = middle;
    }
    for (size_t back = 1; back <= low && back <= MOST_NESTED; back++)
        if (address < sorted->items[low - back].end)
            return &sorted->items[low - back];
    return NULL;
}
