#include "tools/support/map.h"

#include <stdint.h>
#include <string.h>

struct map_entry {
    struct map_entry *next;
    uint64_t hash;
    const void *key;
    size_t key_size;
    void *record;
};

/* FNV-1a, with the high half folded in because buckets are picked by the low bits. */
static uint64_t hash_of(const unsigned char *key, size_t size)
{
    uint64_t hash = 0xcbf29ce484222325;
    for (size_t i = 0; i < size; i++)
        hash = (hash ^ key[i]) * 0x100000001b3;
    return hash ^ (hash >> 32);
}

static void link_entry(struct map *map, struct map_entry *entry)
{
    struct map_entry **bucket = &map->buckets[entry->hash & (map->bucket_count - 1)];
    entry->next = *bucket;
    *bucket = entry;
}

static void grow(struct map *map)
{
    struct map old = *map;
    map->bucket_count = old.bucket_count ? 4 * old.bucket_count : 4;
    map->buckets = arena_take(map->arena, map->bucket_count, sizeof(struct map_entry *));
    for (size_t i = 0; i < old.bucket_count; i++) {
        while (old.buckets[i]) {
            struct map_entry *entry = old.buckets[i];
            old.buckets[i] = entry->next;
            link_entry(map, entry);
        }
    }
}

void *map_find(const struct map *map, const void *key, size_t key_size)
{
    if (!map->count)
        return NULL;
    uint64_t hash = hash_of(key, key_size);
    const struct map_entry *entry = map->buckets[hash & (map->bucket_count - 1)];
    for (; entry; entry = entry->next)
        if (entry->hash == hash && entry->key_size == key_size &&
            (!key_size || memcmp(entry->key, key, key_size) == 0))
            return entry->record;
    return NULL;
}

void *map_get(struct map *map, const void *key, size_t key_size, size_t record_size, bool *is_new)
{
    void *record = map_find(map, key, key_size);
    *is_new = !record;
    if (record)
        return record;
    if (map->count == map->bucket_count)
        grow(map);
    struct map_entry *entry = arena_take(map->arena, 1, sizeof *entry);
    entry->hash = hash_of(key, key_size);
    entry->key = arena_copy(map->arena, key, key_size);
    entry->key_size = key_size;
    entry->record = arena_take(map->arena, 1, record_size);
    link_entry(map, entry);
    map->count++;
    return entry->record;
}

size_t map_number(struct map *map, const void *key, size_t key_size, bool *is_new)
{
    size_t *number = map_get(map, key, key_size, sizeof *number, is_new);
    if (*is_new)
        *number = map->count - 1;
    return *number;
}
