/* Each extent is mapped when it is needed. Its blocks are reserved before it is published, so no
 * store can raise SIGBUS. */
#include "preload/observers/profile/file.h"

#include "compat/memory.h"
#include "preload/observers/profile/setup_lock.h"
#include "preload/observers/profile/storage.h"
#include "preload/support/span.h"
#include "preload/support/text.h"

struct profile_header *file_header;

enum {
    SECTION_COUNT = PROFILE_FACTS,
    EXTENT_ALIGNMENT = 64
};

/* The limits add up to 59 MiB. */
static const struct {
    uint32_t record_bytes;
    uint32_t first_extent_records;
    uint32_t limit;
} shapes[SECTION_COUNT + 1] = {
    [PROFILE_STRINGS] = {1, 2048, 1 << 20},
    [PROFILE_MODULES] = {sizeof(struct profile_module), 16, 1 << 12},
    [PROFILE_FRAMES] = {sizeof(struct profile_frame), 256, 1 << 19},
    [PROFILE_STACKS] = {sizeof(struct profile_stack), 64, FILE_MAX_STACKS},
    [PROFILE_OBJECTS] = {sizeof(struct profile_object), 32, FILE_MAX_OBJECTS},
    [PROFILE_TOTALS] = {sizeof(struct profile_totals), 16, FILE_MAX_OBJECTS},
    [PROFILE_SITES] = {sizeof(struct profile_site), 64, 1 << 17},
    [PROFILE_THREADS] = {sizeof(struct profile_thread), 16, FILE_MAX_THREADS},
    [PROFILE_EVENTS] = {sizeof(struct profile_event), 64, FILE_MAX_EVENTS},
    [PROFILE_FINDINGS] = {sizeof(struct profile_finding), 4, 1 << 11},
    [PROFILE_FACTS] = {sizeof(struct profile_fact), 16, 1 << 16},
};

static char *extents[SECTION_COUNT + 1][PROFILE_MAX_EXTENTS];
static uint32_t file_bytes;
static _Atomic uint32_t refusals[SECTION_COUNT + 1];

static uint32_t aligned(uint32_t bytes)
{
    return (bytes + EXTENT_ALIGNMENT - 1) & -(uint32_t)EXTENT_ALIGNMENT;
}

static uint32_t extent_bytes(enum profile_section_type type, unsigned extent)
{
    return aligned(shapes[type].record_bytes * shapes[type].first_extent_records << extent);
}

bool file_create(void)
{
    uint32_t offset =
        aligned(sizeof *file_header + PROFILE_MAX_SECTIONS * sizeof(struct profile_section));
    uint32_t bytes = offset;
    for (unsigned type = 1; type <= SECTION_COUNT; type++)
        bytes += extent_bytes(type, 0);
    struct profile_header *const header = storage_create(bytes);
    if (!header)
        return false;

    file_header = header;
    header->version = PROFILE_VERSION;
    header->sections_offset = sizeof *header;
    header->section_bytes = sizeof(struct profile_section);
    header->section_count = SECTION_COUNT;
    header->file_bytes = file_bytes = bytes;
    for (unsigned type = 1; type <= SECTION_COUNT; type++) {
        *file_section(type) = (struct profile_section){
            .type = type,
            .record_bytes = shapes[type].record_bytes,
            .first_extent_records = shapes[type].first_extent_records,
            .extents = {offset},
        };
        for (unsigned extent = 0; extent < PROFILE_MAX_EXTENTS; extent++)
            FILE_STORE(extents[type][extent], extent == 0 ? (char *)header + offset : NULL);
        atomic_store(&refusals[type], 0);
        offset += extent_bytes(type, 0);
    }
    return true;
}

static bool has_extent(enum profile_section_type type, unsigned extent)
{
    /* Pairs with the publication in add_extent(). */
    return __atomic_load_n(&extents[type][extent], __ATOMIC_ACQUIRE) != NULL;
}

static bool add_extent(enum profile_section_type type, unsigned extent)
{
    if (!refusals_allow_asking(&refusals[type]))
        return false;
    const uint64_t signals = setup_lock();
    if (!has_extent(type, extent)) {
        const uint32_t offset = file_bytes;
        const uint32_t bytes = extent_bytes(type, extent);
        char *const records = storage_grow(file_header, offset, bytes);
        if (records) {
            file_bytes += bytes;
            FILE_STORE(file_header->file_bytes, file_bytes);
            FILE_PUBLISH(file_section(type)->extents[extent], offset);
            FILE_PUBLISH(extents[type][extent], records);
            atomic_store(&refusals[type], 0);
        } else if (atomic_load(&refusals[type]) == 0) {
            atomic_store(&refusals[type], 1);
            file_set_flag(&file_header->flags, PROFILE_CANNOT_GROW);
        }
    }
    setup_unlock(signals);
    return has_extent(type, extent);
}

void file_count_dropped(enum profile_section_type type)
{
    FILE_ADD(file_section(type)->dropped, 1);
}

uint32_t file_allocate(enum profile_section_type type, uint32_t count)
{
    const uint32_t first_extent = shapes[type].first_extent_records;
    uint32_t used = file_count(type);
    for (;;) {
        uint32_t start = used;
        unsigned extent = profile_extent_of(first_extent, start);
        while (start + count > profile_extent_start(first_extent, extent + 1))
            start = (uint32_t)profile_extent_start(first_extent, ++extent);
        if (profile_extent_start(first_extent, extent + 1) > shapes[type].limit ||
            !(has_extent(type, extent) || add_extent(type, extent))) {
            file_count_dropped(type);
            return 0;
        }
        if (__atomic_compare_exchange_n(&file_section(type)->count, &used, start + count, true,
                                        __ATOMIC_ACQ_REL, __ATOMIC_ACQUIRE))
            return start + 1;
    }
}

void *file_record(enum profile_section_type type, uint32_t id)
{
    const uint32_t first_extent = shapes[type].first_extent_records;
    const unsigned extent = profile_extent_of(first_extent, id - 1);
    return FILE_LOAD(extents[type][extent]) +
           (id - 1 - profile_extent_start(first_extent, extent)) * shapes[type].record_bytes;
}

uint32_t file_add_string(const char *words)
{
    const uint32_t bytes = (uint32_t)span_until(words, '\0').length + 1;
    const uint32_t id = file_allocate(PROFILE_STRINGS, bytes);
    if (id) {
        struct text string = text_in(file_record(PROFILE_STRINGS, id), bytes);
        text_add(&string, words);
    }
    return id;
}
