#include "tools/outside/writer.h"

#include "tools/support/clock.h"
#include "tools/support/files.h"

#include <elf.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum {
    ALIGNMENT = 8,
    /* So that all the sections, and the header, fit in a file. */
    MOST_SECTION_BYTES = PROFILE_MAX_BYTES / PROFILE_MAX_SECTIONS,
#if defined(__aarch64__)
    MACHINE = EM_AARCH64,
#else
    MACHINE = EM_X86_64,
#endif
};

void writer_begin(struct writer *writer)
{
    *writer = (struct writer){.header = {.version = PROFILE_VERSION,
                                         .flags = PROFILE_FROM_OUTSIDE,
                                         .machine = MACHINE,
                                         .began_ns = monotonic_ns(),
                                         .began_unix_ns = nanoseconds_of(CLOCK_REALTIME)}};
    writer->header.latest_ns = writer->header.began_ns;
    memcpy(writer->header.magic, PROFILE_MAGIC, sizeof writer->header.magic);
    writer->strings.arena = writer->stacks.arena = &writer->arena;
}

void writer_end(struct writer *writer)
{
    for (size_t type = 0; type < PROFILE_MAX_SECTIONS; type++)
        free(writer->sections[type].records);
    arena_free(&writer->arena);
}

/* Returns the id of the first. */
static uint32_t append(struct written_section *section, const void *records, size_t count,
                       size_t record_bytes)
{
    section->record_bytes = (uint32_t)record_bytes;
    const size_t wanted = section->count + count;
    if (wanted > MOST_SECTION_BYTES / record_bytes) {
        section->dropped++;
        return 0;
    }
    if (wanted > section->room) {
        section->room = (uint32_t)(2 * wanted);
        section->records = allocated(realloc(section->records, section->room * record_bytes));
    }
    const uint32_t first = section->count + 1;
    memcpy(section->records + section->count * record_bytes, records, count * record_bytes);
    section->count = (uint32_t)wanted;
    return first;
}

uint32_t writer_add(struct writer *writer, enum profile_section_type type, const void *record,
                    size_t bytes)
{
    return append(&writer->sections[type], record, 1, bytes);
}

static uint32_t remember(struct map *map, const void *key, size_t key_size, uint32_t id)
{
    bool is_new = false;
    if (id != 0)
        *(uint32_t *)map_get(map, key, key_size, sizeof id, &is_new) = id;
    return id;
}

uint32_t writer_string(struct writer *writer, const char *string)
{
    const size_t bytes = strlen(string) + 1;
    const uint32_t *const known = map_find(&writer->strings, string, bytes);
    return known ? *known
                 : remember(&writer->strings, string, bytes,
                            append(&writer->sections[PROFILE_STRINGS], string, bytes, 1));
}

uint32_t writer_stack(struct writer *writer, const struct profile_frame *frames, size_t depth,
                      uint32_t flags)
{
    if (depth == 0)
        return 0;
    if (depth > PROFILE_MAX_DEPTH) {
        depth = PROFILE_MAX_DEPTH;
        flags |= PROFILE_STACK_PARTIAL;
    }
    const size_t bytes = depth * sizeof *frames;
    const uint32_t *const known = map_find(&writer->stacks, frames, bytes);
    if (known)
        return *known;
    const struct profile_stack stack = {
        .ready = 1,
        .frames = append(&writer->sections[PROFILE_FRAMES], frames, depth, sizeof *frames),
        .depth = (uint32_t)depth,
        .flags = flags};
    return stack.frames ? remember(&writer->stacks, frames, bytes,
                                   writer_add(writer, PROFILE_STACKS, &stack, sizeof stack))
                        : 0;
}

void *writer_record(const struct writer *writer, enum profile_section_type type, uint32_t id)
{
    const struct written_section *const section = &writer->sections[type];
    return id != 0 && id <= section->count
               ? section->records + (size_t)(id - 1) * section->record_bytes
               : NULL;
}

void writer_clear(struct writer *writer, enum profile_section_type type)
{
    writer->sections[type].count = 0;
    writer->sections[type].dropped = 0;
}

static size_t bytes_in(const struct written_section *section)
{
    return (size_t)section->count * section->record_bytes;
}

uint8_t *writer_bytes(const struct writer *writer, size_t *size)
{
    struct profile_header header = writer->header;
    struct profile_section table[PROFILE_MAX_SECTIONS] = {0};
    header.sections_offset = sizeof header;
    header.section_bytes = sizeof *table;
    header.section_count = PROFILE_MAX_SECTIONS;
    *size = sizeof header + sizeof table;
    for (uint32_t type = 0; type < PROFILE_MAX_SECTIONS; type++) {
        const struct written_section *const section = &writer->sections[type];
        if (section->count == 0)
            continue;
        table[type] = (struct profile_section){.type = type,
                                               .record_bytes = section->record_bytes,
                                               .first_extent_records = section->count,
                                               .count = section->count,
                                               .dropped = section->dropped,
                                               .extents = {(uint32_t)*size}};
        *size += (bytes_in(section) + ALIGNMENT - 1) / ALIGNMENT * ALIGNMENT;
    }
    header.file_bytes = (uint32_t)*size;

    uint8_t *const bytes = allocated(calloc(1, *size));
    memcpy(bytes, &header, sizeof header);
    memcpy(bytes + sizeof header, table, sizeof table);
    for (uint32_t type = 0; type < PROFILE_MAX_SECTIONS; type++)
        if (table[type].count)
            memcpy(bytes + table[type].extents[0], writer->sections[type].records,
                   bytes_in(&writer->sections[type]));
    return bytes;
}

static bool write_all(int file, const uint8_t *bytes, size_t size)
{
    for (ssize_t done = 0; size > 0; bytes += done, size -= (size_t)done)
        if ((done = write(file, bytes, size)) < 0)
            return false;
    return true;
}

bool writer_save(const struct writer *writer, const char *path)
{
    struct arena scratch = {0};
    size_t size = 0;
    uint8_t *const bytes = writer_bytes(writer, &size);
    char *const aside = arena_printf(&scratch, "%s/.saving-XXXXXX", directory_of(&scratch, path));
    const int file = mkostemp(aside, O_CLOEXEC);
    bool saved = file >= 0 && write_all(file, bytes, size);
    saved = file >= 0 && close(file) == 0 && saved && rename(aside, path) == 0;
    const int error = errno;
    if (!saved && file >= 0)
        unlink(aside);
    free(bytes);
    arena_free(&scratch);
    errno = error;
    return saved;
}
