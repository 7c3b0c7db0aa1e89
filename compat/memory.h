/* Memory straight from the kernel, for code that may be running inside malloc. */
#ifndef COMPAT_MEMORY_H
#define COMPAT_MEMORY_H

#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Zeroed and page-aligned; null if the kernel refuses. */
void *memory_map(size_t size);
void memory_unmap(void *memory, size_t size);

/* Zeroes what memory_map() gave, and hands its pages back if it can. */
void memory_clear(void *memory, size_t size);

/* For a count that is 0 until the kernel refuses, and is then set to 1. From there on only the 1st,
 * 2nd, 4th, 8th... call asks again. */
static inline bool refusals_allow_asking(_Atomic uint32_t *count)
{
    if (atomic_load(count) == 0)
        return true;
    const uint32_t refusals = atomic_fetch_add(count, 1);
    return (refusals & (refusals - 1)) == 0;
}

#endif
