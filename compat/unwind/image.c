/* Nothing announces a dlclose, and the loader reuses both addresses and link maps. So before an
 * image is used again, the kernel is asked whether its witness has changed: unlike a look at
 * the library, that is safe while another thread unloads it. */
#include "compat/unwind/image.h"

#include "compat/sparse.h"
#include "compat/unwind/elf.h"
#include "compat/unwind/modules.h"
#include "compat/unwind/probe.h"
#include "compat/unwind/stack.h"

#include <gnu/libc-version.h>
#include <limits.h>
#include <sys/auxv.h>

enum {
    PROGRAM,
    SHIM,
    LIBC,
    COMMONEST_COUNT
};
enum {
    ID_BITS = 22,
    ID_MASK = (1 << ID_BITS) - 1,
    WAYS = 8,
    MOST_BUCKETS = 8,
};

/* Each is the low bits of a key above an image's id. A key is an identity, or a place in memory,
 * which stands for the image that was last seen there. */
struct image_bucket {
    _Atomic uint64_t entries[WAYS];
};

static struct sparse by_key = SPARSE_TIERS(struct image_bucket, 6, 4, 3);
/* An id is the index of an image's first word. Its build id and its path follow it. */
static struct sparse words = SPARSE_ARRAY(uint64_t, 10, ID_BITS);
static _Atomic uint32_t words_used;
static const struct unwind_image *commonest[COMMONEST_COUNT];

/* Returns the key's id, or 0, after setting it to `new_id` unless that is 0. */
static uint32_t look_up(uint64_t key, uint32_t new_id)
{
    const uint64_t tag = key << ID_BITS;
    for (unsigned step = 0; step < MOST_BUCKETS; step++) {
        struct image_bucket *const bucket = sparse_probe(&by_key, step, key, new_id != 0);
        for (unsigned way = 0; bucket && way < WAYS; way++) {
            const uint64_t entry = atomic_load(&bucket->entries[way]);
            if (entry != 0 && (entry ^ tag) > ID_MASK)
                continue;
            if (new_id == 0)
                return entry & ID_MASK;
            /* An entry that is lost to a race is only made again. */
            atomic_store(&bucket->entries[way], tag | new_id);
            return new_id;
        }
    }
    return new_id;
}

/* Volatile, or the compiler makes a call to memcpy of it, which sanitizers interpose. */
static void *copy_to(volatile char *copy, const void *bytes, size_t count)
{
    for (size_t i = 0; i < count; i++)
        copy[i] = ((const char *)bytes)[i];
    return (char *)copy;
}

static uint32_t keep(const struct unwind_image *draft, size_t path_length)
{
    const size_t bytes = sizeof *draft + draft->build_id_bytes + path_length + 1;
    const uint32_t id =
        sparse_allocate(&words, &words_used, (uint32_t)(bytes / sizeof(uint64_t) + 1));
    if (id == 0)
        return 0;
    struct unwind_image *const image = copy_to(sparse_at(&words, id), draft, sizeof *draft);
    char *const rest = (char *)(image + 1);
    if (draft->build_id)
        image->build_id = copy_to(rest, draft->build_id, draft->build_id_bytes);
    image->path = copy_to(rest + draft->build_id_bytes, draft->path, path_length);
    return look_up(draft->identity, id);
}

/* The text may have been freed, so it need not end. */
static size_t length_of_path(const volatile char *path)
{
    for (size_t length = 0; length < PATH_MAX; length++) {
        const uintptr_t at = (uintptr_t)(path + length);
        if ((at == probe_page_of(at) && !probe_is_readable(at, 1)) || path[length] == '\0')
            return length;
    }
    return PATH_MAX;
}

static uint64_t place_of(const struct module *module)
{
    return hash_mix(hash_mix(module->start, module->end), module->eh_frame_header);
}

static bool is_still_loaded(const struct module *module)
{
    struct module now;
    return module_find(module->start, &now) && place_of(&now) == place_of(module);
}

static NEVER_INLINE const struct unwind_image *describe(struct module *module, bool is_program)
{
    if (!is_still_loaded(module) || !module_read_name(module))
        return NULL;
    struct unwind_image draft = {
        .start = module->start,
        .end = module->end,
        .bias = module->bias,
        .path = module->path,
        .eh_frame_hdr = module->eh_frame_header,
        .is_program = is_program,
    };
    const bool is_permanent = module_is_permanent(module);
    const size_t path_length = length_of_path(draft.path);
    unwind_read_elf(&draft);
    /* A header that cannot be read now may be readable later. */
    draft.is_permanent = is_permanent && draft.segment_count > 0;
    draft.identity = hash_mix(place_of(module), draft.segment_count);
    draft.identity = hash_bytes(draft.identity, (const char *)draft.build_id, draft.build_id_bytes);
    draft.identity = hash_bytes(draft.identity, draft.path, path_length);

    uint32_t id = look_up(draft.identity, 0);
    if (id == 0)
        id = keep(&draft, path_length);
    /* If it has been unloaded meanwhile, what was read may be rubbish. */
    if (id == 0 || !is_still_loaded(module))
        return NULL;
    return sparse_at(&words, look_up(place_of(module), id));
}

static const struct unwind_image *find(uintptr_t address, bool is_program)
{
    struct module module;
    if (!module_find(address, &module))
        return NULL;
    const uint32_t id = look_up(place_of(&module), 0);
    const struct unwind_image *const known = id != 0 ? sparse_at(&words, id) : NULL;
    if (known && (known->is_permanent || (known->witness_at != 0 &&
                                          !probe_word_differs(known->witness_at, known->witness))))
        return known;
    return describe(&module, is_program);
}

void unwind_images_start(void)
{
    if (commonest[PROGRAM])
        return;
    stack_start();
    commonest[PROGRAM] = find(getauxval(AT_PHDR), true);
    commonest[SHIM] = find((uintptr_t)commonest, false);
    commonest[LIBC] = find((uintptr_t)gnu_get_libc_version(), false);
}

static const struct unwind_image *find_commonest(uintptr_t address)
{
    for (unsigned i = 0; i < COMMONEST_COUNT; i++)
        if (commonest[i] && unwind_image_holds(commonest[i], address))
            return commonest[i];
    return NULL;
}

const struct unwind_image *unwind_image_find(uintptr_t address)
{
    const struct unwind_image *const image = find_commonest(address);
    return image ? image : find(address, false);
}

uint64_t unwind_identity(uintptr_t address)
{
    const struct unwind_image *const image = unwind_image_find(address);
    return image ? image->identity : 0;
}

bool unwind_image_may_be_unloaded(uintptr_t address)
{
    return !find_commonest(address);
}
