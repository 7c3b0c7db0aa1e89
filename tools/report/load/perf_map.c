/* A line is "START SIZE name", in hexadecimal. Code is moved and replaced, so a later line wins. */
#include "tools/report/load/perf_map.h"

#include "compat/clock.h"
#include "compat/names.h"
#include "tools/report/load/runs.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define MAP_NAME "perf-%" PRIu32 ".map"
/* File times come from a coarse clock, and a process goes on for a while after exit(). */
#define EARLY_NS (50 * MILLISECOND)
#define LATE_NS (2 * SECOND)

enum {
    LONGEST_LINE = 1024,
    MOST_BYTES = 1 << 29,
    MOST_MATCHES = 1 << 24,
};

struct entry {
    uint64_t address; /* inside a call */
    const char *name;
};

struct perf_map {
    LIST(struct entry) entries; /* by address */
};

static int by_address(const void *left, const void *right)
{
    return COMPARE(((const struct entry *)left)->address, ((const struct entry *)right)->address);
}

static struct perf_map *list_addresses(struct arena *arena, const struct snapshot *snapshot)
{
    struct perf_map *const map = arena_take(arena, 1, sizeof *map);
    struct map seen = {.arena = arena};
    for (uint32_t id = 1; id <= snapshot->sections[PROFILE_FRAMES].count; id++) {
        struct profile_frame frame;
        bool is_new = false;
        if (snapshot_record(snapshot, PROFILE_FRAMES, id, &frame) && !frame.module)
            map_number(&seen, &frame.address, sizeof frame.address, &is_new);
        if (is_new)
            LIST_APPEND(arena, map->entries, ((struct entry){frame.address - 1, NULL}));
    }
    LIST_SORT(map->entries, by_address);
    return map;
}

static size_t first_from(const struct perf_map *map, uint64_t address)
{
    size_t low = 0;
    for (size_t high = map->entries.count; low < high;) {
        const size_t middle = low + (high - low) / 2;
        if (map->entries.items[middle].address < address)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

/* Returns how many addresses it named. */
static size_t apply_line(struct arena *arena, struct perf_map *map, const char *line)
{
    char *rest = NULL;
    const uint64_t start = strtoull(line, &rest, 16);
    const uint64_t size = *rest == ' ' ? strtoull(rest, &rest, 16) : 0;
    const char *const text = rest + strspn(rest, " ");
    if (text == rest || !*text)
        return 0;
    const char *name = NULL;
    const size_t first = first_from(map, start);
    size_t i = first;
    for (; i < map->entries.count && map->entries.items[i].address - start < size; i++) {
        name = name ? name : arena_copy(arena, text, strlen(text));
        map->entries.items[i].name = name;
    }
    return i - first;
}

/* Closes the file. A last line without an end may still be being written. */
static void apply_file(struct arena *arena, struct perf_map *map, int descriptor)
{
    FILE *const file = allocated(fdopen(descriptor, "r"));
    char line[LONGEST_LINE + 1];
    size_t length = 0;
    size_t matches = 0;
    int byte = 0;
    for (size_t read = 0;
         read < MOST_BYTES && matches < MOST_MATCHES && (byte = getc_unlocked(file)) != EOF;
         read++) {
        if (byte == '\n') {
            line[length] = '\0';
            matches += apply_line(arena, map, line);
            length = 0;
        } else if (length < LONGEST_LINE) {
            line[length++] = (char)byte;
        }
    }
    fclose(file);
}

/* An earlier or a later process may have had the pid. */
static bool was_written_meanwhile(const struct snapshot *snapshot, const struct stat *status)
{
    const struct profile_header *const header = &snapshot->header;
    const uint64_t written_ns =
        (uint64_t)status->st_mtim.tv_sec * SECOND + (uint64_t)status->st_mtim.tv_nsec;
    const uint64_t ended_ns = header->began_unix_ns + (header->latest_ns - header->began_ns);
    return written_ns + EARLY_NS >= header->began_unix_ns &&
           (snapshot->writer || written_ns <= ended_ns + LATE_NS);
}

/* Anybody can put a file in /tmp, or a link to one that only we can read. */
static int open_original(struct arena *arena, const struct snapshot *snapshot, const char **refusal)
{
    const char *const path = arena_printf(arena, "/tmp/" MAP_NAME, snapshot->header.pid);
    struct stat named;
    struct stat opened;
    if (lstat(path, &named) != 0 || !was_written_meanwhile(snapshot, &named))
        return -1;
    const bool is_trusted =
        named.st_uid == snapshot->owner || named.st_uid == geteuid() || named.st_uid == 0;
    const char *reason = !S_ISREG(named.st_mode) || named.st_nlink != 1 ? "is not a plain file"
                         : !is_trusted ? "belongs to another user than the profile"
                                       : NULL;
    const int file = reason ? -1 : open_regular(path);
    if (file >= 0 && fstat(file, &opened) == 0 && opened.st_dev == named.st_dev &&
        opened.st_ino == named.st_ino)
        return file;
    if (file >= 0)
        close(file);
    *refusal = arena_printf(arena,
                            "%s %s, so JIT code has no names. If you trust it, copy it into the "
                            "profile's directory.",
                            path, reason ? reason : "cannot be read");
    return -1;
}

const struct perf_map *perf_map_read(struct arena *arena, const struct snapshot *snapshot,
                                     const char **refusal)
{
    struct perf_map *const map = list_addresses(arena, snapshot);
    *refusal = NULL;
    if (!snapshot->directory)
        return map;
    const int kept = open_regular(
        arena_printf(arena, "%s/" MAP_NAME, snapshot->directory, snapshot->header.pid));
    if (kept >= 0)
        apply_file(arena, map, kept);
    const int original = open_original(arena, snapshot, refusal);
    if (original >= 0)
        apply_file(arena, map, original);
    if (kept >= 0)
        *refusal = NULL;
    return map;
}

const char *perf_map_name(const struct perf_map *map, uint64_t return_address)
{
    const size_t index = first_from(map, return_address - 1);
    return index < map->entries.count && map->entries.items[index].address == return_address - 1
               ? map->entries.items[index].name
               : NULL;
}

static void keep_for(struct arena *arena, const struct snapshot *snapshot, const char *run)
{
    const char *refusal = NULL;
    const struct perf_map *const map = perf_map_read(arena, snapshot, &refusal);
    FILE *file = NULL;
    for (size_t i = 0; i < map->entries.count; i++) {
        const struct entry *const entry = &map->entries.items[i];
        if (entry->name && !file)
            file = fopen(arena_printf(arena, "%s/" MAP_NAME, run, snapshot->header.pid), "ae");
        if (entry->name && file)
            fprintf(file, "%" PRIx64 " 1 %s\n", entry->address, entry->name);
    }
    if (file)
        fclose(file);
}

void perf_maps_keep(const char *run)
{
    struct arena arena = {0};
    struct living living = {.censuses.arena = &arena};
    const path_list files = run_own_files(&arena, run);
    for (size_t i = 0; i < files.count; i++) {
        const uint32_t pid = (uint32_t)strtoul(file_name_of(files.items[i]), NULL, 10);
        if (access(arena_printf(&arena, "/tmp/" MAP_NAME, pid), F_OK) != 0)
            continue;
        struct snapshot snapshot;
        if (!snapshot_read(&snapshot, files.items[i], &living, &arena))
            keep_for(&arena, &snapshot, run);
        snapshot_free(&snapshot);
    }
    arena_free(&arena);
}
