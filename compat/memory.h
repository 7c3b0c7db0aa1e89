/* Memory straight from the kernel, for code that may be running inside malloc. */
#ifndef COMPAT_MEMORY_H
#define COMPAT_MEMORY_H

#include <stddef.h>

/* Zeroed and page-aligned; null if the kernel refuses. */
void *memory_map(size_t size);
void memory_unmap(void *memory, size_t size);

/* Zeroes what memory_map() gave, and hands its pages back if it can. */
void memory_clear(void *memory, size_t size);

#endif
