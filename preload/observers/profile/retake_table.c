#include "preload/observers/profile/retake_table.h"

#include "preload/observers/profile/tables.h"

struct place {
    _Atomic(const void *) *object;
    struct retake_record *record;
};

static struct place find(const void *object)
{
    const uint64_t hash = hash_mix(0, (uintptr_t)object);
    struct retake_bucket *bucket = NULL;
    for (unsigned tier = 0; (bucket = sparse_bucket(&tables.retakes, tier, hash)); tier++)
        for (unsigned i = 0; i < RETAKE_WAYS; i++)
            if (atomic_load_explicit(&bucket->objects[i], memory_order_relaxed) == object)
                return (struct place){&bucket->objects[i], &bucket->records[i]};
    return (struct place){0};
}

struct retake_record *retake_find(const void *object)
{
    return find(object).record;
}

static struct retake_record *add(const void *object)
{
    const uint64_t hash = hash_mix(0, (uintptr_t)object);
    struct retake_bucket *bucket = NULL;
    for (unsigned tier = 0; (bucket = sparse_reach_bucket(&tables.retakes, tier, hash)); tier++)
        for (unsigned i = 0; i < RETAKE_WAYS; i++) {
            const void *vacant = atomic_load_explicit(&bucket->objects[i], memory_order_relaxed);
            if (!vacant && atomic_compare_exchange_strong(&bucket->objects[i], &vacant, object))
                return &bucket->records[i];
        }
    return NULL;
}

struct retake_record *retake_use(const void *object)
{
    struct retake_record *record = retake_find(object);
    if (!record)
        record = add(object);
    if (record)
        atomic_fetch_add(&record->users, 1);
    return record;
}

void retake_unuse(struct retake_record *record, const void *object)
{
    if (atomic_fetch_sub(&record->users, 1) != 1)
        return;
    const struct place place = find(object);
    if (place.record == record)
        atomic_store_explicit(place.object, NULL, memory_order_release);
}
