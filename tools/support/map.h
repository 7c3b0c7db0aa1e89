/* A hash map from byte strings to records, all in one arena. */
#ifndef TOOLS_SUPPORT_MAP_H
#define TOOLS_SUPPORT_MAP_H

#include "tools/support/memory.h"

#include <stdbool.h>

/* Set `arena` and leave the rest zero. */
struct map {
    struct arena *arena;
    struct map_entry **buckets;
    size_t bucket_count;
    size_t count;
};

/* The key's record, or null. */
void *map_find(const struct map *map, const void *key, size_t key_size);

/* The key's record, which never moves. A new key gets a zeroed one and sets `*is_new`. */
void *map_get(struct map *map, const void *key, size_t key_size, size_t record_size, bool *is_new);

/* Numbers keys from 0, in the order in which they are first seen. */
size_t map_number(struct map *map, const void *key, size_t key_size, bool *is_new);

#endif
