/* Finds which of many address ranges holds an address. */
#ifndef TOOLS_REPORT_SYMBOLS_RANGES_H
#define TOOLS_REPORT_SYMBOLS_RANGES_H

#include "tools/support/memory.h"

#include <stdint.h>

struct range {
    uint64_t start;
    uint64_t end;
    void *owner;
    int preference; /* among ranges with one start, the highest wins */
};

typedef LIST(struct range) range_list;

void ranges_sort(range_list *ranges);
const struct range *ranges_find(const range_list *sorted, uint64_t address);

#endif
