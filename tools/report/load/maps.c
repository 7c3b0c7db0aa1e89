#include "tools/report/load/maps.h"

#include "preload/formats/annex.h"
#include "preload/formats/profile.h"

#include <errno.h>
#include <glob.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/sysmacros.h>

#define SHARED_AND_WRITABLE " rw-s "

/* START-END rw-s OFFSET MAJOR:MINOR INODE PATH */
static void parse_line(struct arena *arena, char *line, mapping_list *mappings)
{
    const uint64_t start = strtoull(line, &line, 16);
    const uint64_t end = strtoull(line + 1, &line, 16);
    const char *const path = strchr(line, '/');
    if (!path || strncmp(line, SHARED_AND_WRITABLE, strlen(SHARED_AND_WRITABLE)) != 0)
        return;
    struct mapping mapping = {.path = arena_copy(arena, path, strcspn(path, "\n")),
                              .bytes = end - start};
    mapping.offset = strtoull(line + strlen(SHARED_AND_WRITABLE), &line, 16);
    const unsigned major = (unsigned)strtoul(line, &line, 16);
    mapping.device = makedev(major, (unsigned)strtoul(line + 1, &line, 16));
    mapping.inode = strtoull(line, NULL, 10);
    LIST_APPEND(arena, *mappings, mapping);
}

/* Fails with ESRCH if the thread has no memory any more. */
static bool read_one(struct arena *arena, const char *path, mapping_list *mappings)
{
    FILE *const maps = fopen(path, "re");
    if (!maps)
        return false;
    char *line = NULL;
    size_t capacity = 0;
    bool any = false;
    for (; getline(&line, &capacity, maps) > 0; any = true)
        parse_line(arena, line, mappings);
    free(line);
    fclose(maps);
    errno = ESRCH;
    return any;
}

bool maps_read(struct arena *arena, uint32_t pid, mapping_list *mappings)
{
    *mappings = (mapping_list){0};
    bool found = read_one(arena, arena_printf(arena, "/proc/%u/maps", pid), mappings);
    if (found || errno != ESRCH)
        return found;
    /* The main thread has exited, but others may go on. */
    glob_t threads = {0};
    glob(arena_printf(arena, "/proc/%u/task/*/maps", pid), 0, NULL, &threads);
    for (size_t i = 0; i < threads.gl_pathc && !found; i++)
        found = read_one(arena, threads.gl_pathv[i], mappings);
    globfree(&threads);
    errno = ESRCH;
    return found;
}

/* Others are not touched: they may be on a server that does not answer. */
static bool is_ours(const char *path)
{
    return strstr(path, PROFILE_SUFFIX) != NULL || strstr(path, ANNEX_PREFIX) != NULL;
}

/* In another mount namespace the path may be of no use; on some file systems, the device. */
static bool is_of(const struct mapping *mapping, const struct stat *file)
{
    struct stat status;
    return (mapping->device == file->st_dev && mapping->inode == file->st_ino) ||
           (is_ours(mapping->path) && stat(mapping->path, &status) == 0 &&
            status.st_dev == file->st_dev && status.st_ino == file->st_ino);
}

bool maps_include(const mapping_list *mappings, const struct stat *file, uint64_t offset)
{
    for (size_t i = 0; i < mappings->count; i++) {
        const struct mapping *const mapping = &mappings->items[i];
        if (offset - mapping->offset < mapping->bytes && is_of(mapping, file))
            return true;
    }
    return false;
}
