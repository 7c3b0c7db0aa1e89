/* Two open-addressed tables: texts, which are never removed, and objects. A program that names
 * nothing touches neither. */
#include "preload/observe/names.h"

#include "compat/hash.h"

#include <stdatomic.h>

enum {
    TEXT_BYTES = 1 << 19,
    OBJECT_BITS = 18,
    MOST_PROBES = 64,
    NEVER_USED = 0,
    REMOVED = 1,
    ID_MASK = (1 << NAME_ID_BITS) - 1,
};

static char bytes[TEXT_BYTES];
static _Atomic uint32_t bytes_used;
static _Atomic(const char *) texts[1 << NAME_ID_BITS];
/* An address above its name's id. */
static _Atomic uint64_t objects[1 << OBJECT_BITS];

static const char *copy_of(struct span name)
{
    uint32_t start = atomic_load(&bytes_used);
    do {
        if (start + name.length + 1 > TEXT_BYTES)
            return NULL;
    } while (!atomic_compare_exchange_weak(&bytes_used, &start, start + (uint32_t)name.length + 1));
    /* Volatile, or the compiler makes a call to memcpy of it. */
    volatile char *const copy = bytes + start;
    for (size_t i = 0; i < name.length; i++)
        copy[i] = name.bytes[i];
    return bytes + start;
}

static uint32_t intern(struct span name)
{
    const uint64_t hash = hash_bytes(0, name.bytes, name.length);
    const char *copy = NULL;
    for (unsigned probe = 0; probe < MOST_PROBES; probe++) {
        const uint32_t id = 1 + (uint32_t)((hash + probe) % ID_MASK);
        const char *text = atomic_load(&texts[id]);
        if (text == NULL) {
            copy = copy != NULL ? copy : copy_of(name);
            if (copy == NULL)
                return 0;
            if (atomic_compare_exchange_strong(&texts[id], &text, copy))
                return id;
        }
        if (span_equals(name, span_until(text, '\0')))
            return id;
    }
    return 0;
}

static _Atomic uint64_t *slot_of(const void *object, unsigned probe)
{
    return &objects[(hash_mix(0, (uintptr_t)object) + probe) % (1 << OBJECT_BITS)];
}

static uint64_t key_of(const void *object)
{
    return (uint64_t)(uintptr_t)object << NAME_ID_BITS;
}

/* The object's first entry, or 0. With `removing`, it removes them all. */
static uint64_t search(const void *object, bool removing)
{
    if (atomic_load_explicit(&bytes_used, memory_order_relaxed) == 0)
        return 0;
    for (unsigned probe = 0; probe < MOST_PROBES; probe++) {
        uint64_t entry = atomic_load(slot_of(object, probe));
        if (entry == NEVER_USED)
            break;
        if ((entry & ~(uint64_t)ID_MASK) != key_of(object))
            continue;
        if (!removing)
            return entry;
        atomic_compare_exchange_strong(slot_of(object, probe), &entry, REMOVED);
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
    for (unsigned probe = 0; id != 0 && probe < MOST_PROBES; probe++) {
        uint64_t entry = atomic_load(slot_of(object, probe));
        if (entry <= REMOVED &&
            atomic_compare_exchange_strong(slot_of(object, probe), &entry, key_of(object) | id))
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
    return atomic_load(&texts[id]);
}
