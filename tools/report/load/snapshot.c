#include "tools/report/load/snapshot.h"

#include "tools/support/clock.h"
#include "tools/support/files.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

enum {
    LONGEST_STRING = 8192,
    MOST_REREADS = 8
};

/* `ready_bytes` is the size of the `ready` field with which a record starts, if it does.
 * A record that has grown is sound from `least_bytes` on, and the fields that it lacks are 0. */
static const struct {
    size_t bytes;
    size_t ready_bytes;
    size_t least_bytes;
} layouts[SECTION_TYPES] = {
    [PROFILE_STRINGS] = {1, 0, 0},
    [PROFILE_MODULES] = {sizeof(struct profile_module), sizeof(uint32_t), 0},
    [PROFILE_FRAMES] = {sizeof(struct profile_frame), 0, 0},
    [PROFILE_STACKS] = {sizeof(struct profile_stack), sizeof(uint32_t), 0},
    [PROFILE_OBJECTS] = {sizeof(struct profile_object), sizeof(uint32_t),
                         offsetof(struct profile_object, futex_operation)},
    [PROFILE_TOTALS] = {sizeof(struct profile_totals), 0,
                        offsetof(struct profile_totals, held_back)},
    [PROFILE_SITES] = {sizeof(struct profile_site), sizeof(uint32_t), 0},
    [PROFILE_THREADS] = {sizeof(struct profile_thread), sizeof(uint32_t), 0},
    [PROFILE_EVENTS] = {sizeof(struct profile_event), sizeof(uint8_t), 0},
    [PROFILE_FINDINGS] = {sizeof(struct profile_finding), sizeof(uint32_t), 0},
    [PROFILE_FACTS] = {sizeof(struct profile_fact), 0, 0},
    [PROFILE_SAMPLING] = {sizeof(struct profile_sampling), 0,
                          offsetof(struct profile_sampling, system_ns)},
    [PROFILE_STINTS] = {sizeof(struct profile_stint), 0, 0},
    [PROFILE_SAMPLES] = {sizeof(struct profile_sample), 0, 0},
    [PROFILE_GLIMPSES] = {sizeof(struct profile_glimpse), 0, 0},
};

static size_t least_bytes(enum profile_section_type type)
{
    return layouts[type].least_bytes ? layouts[type].least_bytes : layouts[type].bytes;
}

static size_t stored_bytes(const struct snapshot *snapshot, enum profile_section_type type)
{
    const size_t stored = snapshot->sections[type].record_bytes;
    return stored < layouts[type].bytes ? stored : layouts[type].bytes;
}

static const char *parse_header(struct profile_header *header, const void *bytes, size_t size,
                                struct arena *arena)
{
    static const char unwritten[sizeof header->magic];
    if (size == 0)
        return "is empty";
    *header = (struct profile_header){0};
    memcpy(header, bytes, size < sizeof *header ? size : sizeof *header);
    if (memcmp(header->magic, unwritten, sizeof unwritten) == 0)
        return "holds no profile: its header was never written";
    if (memcmp(header->magic, PROFILE_MAGIC, size < sizeof unwritten ? size : sizeof unwritten) !=
        0)
        return "is not a lockshim profile";
    if (header->version > PROFILE_VERSION)
        return arena_printf(arena, "has format version %u, newer than this lockshim's %d: upgrade",
                            header->version, PROFILE_VERSION);
    if (size < sizeof *header)
        return "is truncated inside its header";
    if (header->version == 0 || header->detail > PROFILE_DETAIL_TRACE ||
        header->section_count == 0 || header->section_count > PROFILE_MAX_SECTIONS ||
        header->section_bytes < sizeof(struct profile_section) ||
        header->sections_offset < offsetof(struct profile_header, paused_ns) ||
        header->began_ns > INT64_MAX || header->began_unix_ns > INT64_MAX ||
        header->latest_ns > INT64_MAX)
        return "is corrupt: its header makes no sense";
    if (header->sections_offset < sizeof *header)
        memset((char *)header + header->sections_offset, 0,
               sizeof *header - header->sections_offset);
    return NULL;
}

const char *snapshot_parse(struct snapshot *snapshot, struct arena *arena)
{
    const struct profile_header *header = &snapshot->header;
    const char *error = parse_header(&snapshot->header, snapshot->bytes, snapshot->size, arena);
    if (error)
        return error;
    for (uint64_t i = 0; i < header->section_count; i++) {
        struct profile_section section;
        uint64_t offset = header->sections_offset + i * header->section_bytes;
        if (offset + sizeof section > snapshot->size)
            return "is truncated or corrupt: its table of sections lies past its end";
        memcpy(&section, snapshot->bytes + offset, sizeof section);
        if (section.type == PROFILE_UNUSED || section.type >= SECTION_TYPES)
            continue;
        if (section.record_bytes < least_bytes(section.type) || section.first_extent_records == 0 ||
            snapshot->sections[section.type].type)
            return "is corrupt: its table of sections makes no sense";
        /* This bounds every loop and allocation by the size of the file. */
        if (section.count > snapshot->size / section.record_bytes)
            section.count = (uint32_t)(snapshot->size / section.record_bytes);
        snapshot->sections[section.type] = section;
    }
    return NULL;
}

/* 0 unless the whole record is in the file. */
static size_t offset_of(const struct snapshot *snapshot, enum profile_section_type type,
                        uint32_t id)
{
    uint64_t offset = profile_record_offset(&snapshot->sections[type], id);
    return offset <= snapshot->size && stored_bytes(snapshot, type) <= snapshot->size - offset
               ? offset
               : 0;
}

/* A wait that changed while it was copied may be half of one and half of the next. */
static void settle_waits(struct snapshot *snapshot, const struct source *source)
{
    for (uint32_t id = 1; id <= snapshot->sections[PROFILE_THREADS].count; id++) {
        size_t offset = offset_of(snapshot, PROFILE_THREADS, id);
        if (!offset)
            continue;
        offset += offsetof(struct profile_thread, wait);
        struct profile_wait again;
        for (int left = MOST_REREADS; left >= 0; left--) {
            if (source_read(source, &again, sizeof again, offset) != sizeof again ||
                memcmp(&again, snapshot->bytes + offset, sizeof again) == 0)
                break;
            if (left == 0) /* waits this brief weigh nothing */
                again.state = PROFILE_WAIT_NONE;
            memcpy(snapshot->bytes + offset, &again, sizeof again);
        }
    }
}

static const char *unreadable(struct arena *arena)
{
    return arena_printf(arena, "cannot be read: %s", open_error(errno));
}

static const char *copy(struct snapshot *snapshot, const struct source *source, struct arena *arena)
{
    /* The header comes first, so that a foreign file costs no memory. */
    const size_t start = sizeof source->header;
    const char *error =
        parse_header(&snapshot->header, &source->header, source->header_bytes, arena);
    if (error)
        return error;
    const size_t rest = source->size > start ? source->size - start : 0;
    snapshot->bytes = allocated(malloc(start + rest));
    memcpy(snapshot->bytes, &source->header, start);
    const ssize_t got = source_read(source, snapshot->bytes + start, rest, start);
    if (got < 0)
        return unreadable(arena);
    snapshot->size = start + (size_t)got;
    return snapshot_parse(snapshot, arena);
}

const char *snapshot_read(struct snapshot *snapshot, const char *name, struct living *living,
                          struct arena *arena)
{
    *snapshot = (struct snapshot){0};
    struct source source;
    const char *const error =
        source_open(&source, name) ? copy(snapshot, &source, arena) : unreadable(arena);
    struct stat status;
    if (!error && fstat(source.file, &status) == 0) {
        snapshot->directory = directory_of(arena, source.path);
        snapshot->owner = status.st_uid;
    }
    if (!error && !snapshot_is_sampled(snapshot))
        snapshot->writer = living_writer_of(living, &source);
    if (snapshot->writer) {
        settle_waits(snapshot, &source);
        snapshot->taken_ns = monotonic_ns();
    }
    source_close(&source);
    return error;
}

void snapshot_free(struct snapshot *snapshot)
{
    free(snapshot->bytes);
}

bool snapshot_record(const struct snapshot *snapshot, enum profile_section_type type, uint32_t id,
                     void *record)
{
    size_t offset = offset_of(snapshot, type, id);
    if (!offset)
        return false;
    memset(record, 0, layouts[type].bytes);
    memcpy(record, snapshot->bytes + offset, stored_bytes(snapshot, type));
    uint32_t ready = 0;
    memcpy(&ready, record, layouts[type].ready_bytes);
    return ready || !layouts[type].ready_bytes;
}

const char *snapshot_string(const struct snapshot *snapshot, uint32_t id)
{
    size_t offset = offset_of(snapshot, PROFILE_STRINGS, id);
    const char *string = (const char *)snapshot->bytes + offset;
    size_t room = snapshot->size - offset;
    return offset && memchr(string, 0, room < LONGEST_STRING ? room : LONGEST_STRING) ? string : "";
}
