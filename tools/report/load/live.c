#include "tools/report/load/live.h"

#include "tools/report/load/annex.h"
#include "tools/report/load/maps.h"
#include "tools/report/load/runs.h"

#include <errno.h>
#include <string.h>

/* Neighbouring pieces may show as one mapping, and the first may follow the annex's header. */
static const char *resident_in(struct arena *arena, const struct mapping *mapping)
{
    const uint64_t end = mapping->offset + mapping->bytes;
    const uint64_t place = mapping->offset ? mapping->offset : sizeof(struct annex_header);
    const char *const name = annex_name_resident(arena, mapping->path, (uint32_t)place);
    uint32_t unused = 0;
    if (place >= end || !annex_of_resident(arena, name, &unused))
        return NULL;
    struct source source;
    const bool starts_there = source_open(&source, name) && source.size != 0;
    source_close(&source);
    return starts_there ? name : NULL;
}

const char *profile_of_process(struct arena *arena, uint32_t pid)
{
    mapping_list mappings;
    if (!maps_read(arena, pid, &mappings))
        return NULL;
    for (size_t i = 0; i < mappings.count; i++) {
        const struct mapping *const mapping = &mappings.items[i];
        const char *const name =
            is_profile_name(mapping->path) ? mapping->path : resident_in(arena, mapping);
        if (name)
            return name;
    }
    errno = ENODATA;
    return NULL;
}

const struct census *living_in(struct living *living, const char *directory)
{
    bool is_new = false;
    struct census *const census =
        map_get(&living->censuses, directory, strlen(directory), sizeof *census, &is_new);
    if (is_new)
        *census = census_take(living->censuses.arena, directory, living->own);
    return census;
}

enum evidence {
    NOT_MAPPED,
    MAPPED,
    HIDDEN
};

/* A reused pid, an exec or a copy of the file does not have the mapping. */
static enum evidence look_into(uint32_t pid, const struct source *source)
{
    struct arena scratch = {0};
    struct stat status;
    mapping_list mappings;
    enum evidence evidence = NOT_MAPPED;
    if (!maps_read(&scratch, pid, &mappings))
        evidence = errno == EACCES || errno == EPERM ? HIDDEN : NOT_MAPPED;
    else if (fstat(source->file, &status) == 0 &&
             maps_include(&mappings, &status, source->resident_at))
        evidence = MAPPED;
    arena_free(&scratch);
    return evidence;
}

uint32_t living_writer_of(struct living *living, const struct source *source)
{
    const uint32_t own_pid = source->header.pid;
    if (look_into(own_pid, source) == MAPPED)
        return own_pid;
    /* It may be in another pid namespace, or closed to us: in a container even root cannot look
     * into another user's process. */
    const struct census *const census =
        living_in(living, directory_of(living->censuses.arena, source->path));
    for (size_t i = 0; i < census->members.count; i++) {
        const struct member *const member = &census->members.items[i];
        if (member->own_pid != own_pid || !member->is_certain)
            continue;
        const enum evidence evidence = look_into(member->pid, source);
        if (evidence == MAPPED ||
            (evidence == HIDDEN && member->started_unix_ns <= source->header.began_unix_ns))
            return member->pid;
    }
    return 0;
}
