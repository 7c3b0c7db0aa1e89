/* Two hash tables, whose buckets fill from the front: texts, which are never removed, and objects.
 * A program that names nothing maps neither. */
#include "preload/observers/shared/names.h"

#include "compat/sparse.h"

enum {
    WAYS = 8,
    MOST_BUCKETS = 12,
    NEVER_USED = 0,
    REMOVED = 1,
    ID_MASK = (1 << NAME_ID_BITS) - 1,
};

typedef char name_text[LONGEST_LOCK_NAME + 1];

struct text_bucket {
    _Atomic uint16_t ids[WAYS];
};

struct object_bucket {
    _Atomic uint64_t entries[WAYS]; /* an address above its name's id */
};

static struct sparse names = SPARSE_ARRAY(name_text, 4, NAME_ID_BITS);
static _Atomic uint32_t name_count;
static struct sparse by_text = SPARSE_TIERS(struct text_bucket, 8, 4, 2);
static struct sparse by_object = SPARSE_TIERS(struct object_bucket, 6, 3, 4);

static uint16_t copy_of(struct span name)
{
    const uint32_t id =
        name.length <= LONGEST_LOCK_NAME ? sparse_allocate(&names, &name_count, 1) : 0;
    if (id != 0)
        span_store(sparse_at(&names, id), name);
    return (uint16_t)id;
}

static uint32_t intern(struct span name)
{
    const uint64_t hash = hash_bytes(0, name.bytes, name.length);
    uint16_t copy = 0;
    for (unsigned step = 0; step < MOST_BUCKETS; step++) {
        struct text_bucket *const bucket = sparse_probe(&by_text, step, hash, true);
        if (bucket == NULL)
            break;
        for (unsigned way = 0; way < WAYS; way++) {
            uint16_t id = atomic_load(&bucket->ids[way]);
            if (id == 0) {
                copy = copy != 0 ? copy : copy_of(name);
                if (copy == 0 || atomic_compare_exchange_strong(&bucket->ids[way], &id, copy))
                    return copy;
            }
            if (span_equals(name, span_until(names_text(id), '\0')))
                return id;
        }
    }
    return 0;
}

static uint64_t key_of(const void *object)
{
    return (uint64_t)(uintptr_t)object << NAME_ID_BITS;
}

static struct object_bucket *bucket_of(const void *object, unsigned step, bool reach)
{
    return step < MOST_BUCKETS
               ? sparse_probe(&by_object, step, hash_mix(0, (uintptr_t)object), reach)
               : NULL;
}

/* The object's first entry, or 0. With `removing`, it removes them all. */
static uint64_t search(const void *object, bool removing)
{
    if (atomic_load_explicit(&name_count, memory_order_relaxed) == 0)
        return 0;
    struct object_bucket *bucket = NULL;
    for (unsigned step = 0; (bucket = bucket_of(object, step, false)) != NULL; step++)
        for (unsigned way = 0; way < WAYS; way++) {
            uint64_t entry = atomic_load(&bucket->entries[way]);
            if (entry == NEVER_USED)
                return 0;
            if ((entry & ~(uint64_t)ID_MASK) != key_of(object))
                continue;
            if (!removing)
                return entry;
            atomic_compare_exchange_strong(&bucket->entries[way], &entry, REMOVED);
        }
    return 0;
}

void names_forget(const void *object)
{
    search(object, true);
}

bool names_give(const void *object, struct span name)
{
    names_forget(object);
    if (name.length == 0)
        return true;
    const uint32_t id = intern(name);
    struct object_bucket *bucket = NULL;
    for (unsigned step = 0; id != 0 && (bucket = bucket_of(object, step, true)) != NULL; step++)
        for (unsigned way = 0; way < WAYS; way++) {
            uint64_t entry = atomic_load(&bucket->entries[way]);
            if (entry <= REMOVED &&
                atomic_compare_exchange_strong(&bucket->entries[way], &entry, key_of(object) | id))
                return true;
        }
    return false;
}

uint32_t names_id_of(const void *object)
{
    return search(object, false) & ID_MASK;
}

const char *names_text(uint32_t id)
{
    return id != 0 ? sparse_at(&names, id) : NULL;
}
