#include "tools/report/load/census.h"

#include "tools/report/load/annex.h"
#include "tools/report/load/maps.h"
#include "tools/support/clock.h"
#include "tools/support/map.h"

#include <dirent.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define TICK_SLACK_NS (20 * MILLISECOND)

enum {
    /* Fields of /proc/PID/stat, counted from the state. */
    STAT_PARENT = 1,
    STAT_THREADS = 17,
    STAT_START = 19,
    MOST_BYTES = 1 << 20,
    COMMAND_BYTES = 1024,
};

struct candidate {
    struct member member;
    bool belongs;
};

typedef LIST(struct candidate) candidate_list;

/* Null-terminated, and empty on failure. It lasts until the next call. */
static char *read_proc(uint32_t pid, const char *name, size_t *length)
{
    static _Thread_local char *contents;
    if (!contents)
        contents = allocated(malloc(MOST_BYTES));
    struct arena scratch = {0};
    const int file = open(arena_printf(&scratch, "/proc/%u/%s", pid, name), O_RDONLY | O_CLOEXEC);
    arena_free(&scratch);
    *length = 0;
    for (ssize_t got = 0;
         file >= 0 && (got = read(file, contents + *length, MOST_BYTES - 1 - *length)) > 0;)
        *length += (size_t)got;
    if (file >= 0)
        close(file);
    contents[*length] = '\0';
    return contents;
}

/* False if it has ended. */
static bool read_status(uint32_t pid, struct member *member)
{
    size_t length = 0;
    char *const end_of_name = strrchr(read_proc(pid, "stat", &length), ')');
    if (!end_of_name || strlen(end_of_name) < sizeof ") S")
        return false;
    const char state = end_of_name[2];
    uint64_t fields[STAT_START + 1] = {0};
    char *next = end_of_name + strlen(") S");
    for (size_t i = 1; i < COUNT_OF(fields); i++)
        fields[i] = strtoull(next, &next, 10);
    const uint64_t boot_unix_ns = nanoseconds_of(CLOCK_REALTIME) - nanoseconds_of(CLOCK_BOOTTIME);
    *member = (struct member){
        .pid = pid,
        .own_pid = pid,
        .parent = (uint32_t)fields[STAT_PARENT],
        .started_ticks = fields[STAT_START],
        .started_unix_ns =
            boot_unix_ns + fields[STAT_START] * (SECOND / (uint64_t)sysconf(_SC_CLK_TCK)),
    };
    return (state != 'Z' && state != 'X') || fields[STAT_THREADS] > 1;
}

static void describe(struct arena *arena, struct member *member)
{
    size_t length = 0;
    char *next = strstr(read_proc(member->pid, "status", &length), "\nNSpid:");
    if (next)
        for (next += strlen("\nNSpid:"); *next == '\t';)
            member->own_pid = (uint32_t)strtoul(next + 1, &next, 10);
    char *const command = read_proc(member->pid, "cmdline", &length);
    while (length > 0 && command[length - 1] == '\0')
        length--;
    for (size_t i = 0; i < length; i++)
        if (command[i] == '\0')
            command[i] = ' ';
    member->command = arena_copy(arena, command, length < COMMAND_BYTES ? length : COMMAND_BYTES);
}

static bool bears_its_mark(const struct annex *annex, uint32_t pid)
{
    struct arena scratch = {0};
    mapping_list mappings;
    bool found = maps_read(&scratch, pid, &mappings) && maps_include(&mappings, &annex->status, 0);
    if (!found && annex->header.keeper != 0) {
        const char *const pass =
            arena_printf(&scratch, ANNEX_VARIABLE "=%ju.%ju.%ju.", (uintmax_t)annex->status.st_dev,
                         (uintmax_t)annex->status.st_ino, (uintmax_t)annex->header.made_unix_ns);
        size_t length = 0;
        const char *const environment = read_proc(pid, "environ", &length);
        found = memmem(environment, length, pass, strlen(pass)) != NULL;
    }
    arena_free(&scratch);
    return found;
}

/* An inode's number is used again, and so is a pid. */
static bool is_young_enough(const struct annex *annex, const struct member *member)
{
    return member->started_unix_ns + TICK_SLACK_NS >= annex->header.made_unix_ns;
}

static bool is_noted_as_absent(const struct annex *annex, const struct member *member)
{
    for (size_t i = 0; annex->header.keeper != 0 && i < ANNEX_ABSENCES; i++) {
        const struct annex_absence *const absence = &annex->header.absences[i];
        /* A spawned child starts just after its note. */
        if (annex_kind(absence->state) >= ANNEX_EXECUTED && absence->pid == member->pid &&
            member->started_unix_ns <= absence->unix_ns + SECOND)
            return true;
    }
    return false;
}

static candidate_list list_processes(struct arena *arena)
{
    candidate_list all = {0};
    char self[sizeof "4294967295"] = "";
    /* The /proc of another namespace numbers them differently. */
    if (readlink("/proc/self", self, sizeof self - 1) < 0 || strtol(self, NULL, 10) != getpid())
        return all;
    DIR *const proc = opendir("/proc");
    for (const struct dirent *entry = NULL; proc && (entry = readdir(proc));) {
        const uint32_t pid = (uint32_t)strtoul(entry->d_name, NULL, 10);
        struct candidate candidate = {0};
        if (pid != 0 && pid != (uint32_t)getpid() && read_status(pid, &candidate.member))
            LIST_APPEND(arena, all, candidate);
    }
    if (proc)
        closedir(proc);
    return all;
}

static void mark_members(const struct annex *annex, candidate_list *all)
{
    for (size_t i = 0; i < all->count; i++) {
        struct member *const member = &all->items[i].member;
        if (member->pid == annex->header.keeper || !is_young_enough(annex, member))
            continue;
        member->is_certain = member->is_certain || bears_its_mark(annex, member->pid);
        all->items[i].belongs |= member->is_certain || is_noted_as_absent(annex, member);
    }
}

static void mark_descendants(struct arena *arena, candidate_list *all, uint32_t child)
{
    struct map by_pid = {.arena = arena};
    bool is_new = false;
    for (size_t i = 0; i < all->count; i++) {
        struct candidate *const candidate = &all->items[i];
        if (candidate->member.pid == child)
            candidate->belongs = candidate->member.is_certain = true;
        *(size_t *)map_get(&by_pid, &candidate->member.pid, sizeof child, sizeof i, &is_new) = i;
    }
    for (bool changed = true; changed;) {
        changed = false;
        for (size_t i = 0; i < all->count; i++) {
            struct candidate *const young = &all->items[i];
            const size_t *const index = map_find(&by_pid, &young->member.parent, sizeof child);
            const struct candidate *const parent = index ? &all->items[*index] : young;
            changed |= parent->belongs > young->belongs ||
                       parent->member.is_certain > young->member.is_certain;
            young->belongs |= parent->belongs;
            young->member.is_certain |= parent->member.is_certain;
        }
    }
}

/* A process lets go of the annex for as long as it takes to exec, and for good if the library does
 * not start there. Either way there is a note of it. */
static bool may_have_members(struct annex *annex, bool *in_use)
{
    *in_use = annex_is_in_use(annex);
    const uint64_t notes = annex->header.notes;
    if (pread(annex->file, &annex->header, sizeof annex->header, 0) != sizeof annex->header)
        return *in_use;
    bool noted = annex->header.unlisted != 0 || annex->header.notes != notes;
    for (size_t i = 0; i < ANNEX_ABSENCES; i++)
        noted |= annex->header.absences[i].state != ANNEX_FREE;
    /* One that took its note away before we looked has the annex again. */
    *in_use = *in_use || annex_is_in_use(annex);
    return *in_use || noted;
}

static struct census take(struct arena *arena, const char *directory, const struct own_run *own,
                          bool names)
{
    struct census census = {0};
    struct arena scratch = {0};
    struct annex *const annex = arena_take(&scratch, 1, sizeof *annex);
    candidate_list all = {0};
    const char *own_annex = own ? own->annex : NULL;
    const path_list annexes = own ? (path_list){&own_annex, 1} : annex_find(&scratch, directory);
    for (size_t i = 0; i < annexes.count; i++) {
        bool in_use = false;
        if (!annex_open(annex, annexes.items[i], &scratch) && may_have_members(annex, &in_use) &&
            (names || !in_use)) {
            if (!all.count)
                all = list_processes(&scratch);
            mark_members(annex, &all);
            in_use = annex_is_in_use(annex);
        }
        census.any |= in_use;
        annex_close(annex);
    }
    mark_descendants(&scratch, &all, own ? own->child : 0);
    for (size_t i = 0; i < all.count; i++) {
        if (!all.items[i].belongs)
            continue;
        describe(arena, &all.items[i].member);
        LIST_APPEND(arena, census.members, all.items[i].member);
        census.any = true;
    }
    arena_free(&scratch);
    return census;
}

struct census census_take(struct arena *arena, const char *directory, const struct own_run *own)
{
    return take(arena, directory, own, true);
}

bool census_finds_any(const struct own_run *own)
{
    struct arena scratch = {0};
    const bool any = take(&scratch, NULL, own, false).any;
    arena_free(&scratch);
    return any;
}

bool census_recognises(const char *path, uint32_t pid)
{
    struct arena scratch = {0};
    struct annex *const annex = arena_take(&scratch, 1, sizeof *annex);
    struct member member;
    const bool is_ours = !annex_open(annex, path, &scratch) && read_status(pid, &member) &&
                         is_young_enough(annex, &member) && bears_its_mark(annex, pid);
    annex_close(annex);
    arena_free(&scratch);
    return is_ours;
}

bool census_has(uint32_t pid, uint64_t started_ticks)
{
    struct member member;
    return read_status(pid, &member) && member.started_ticks == started_ticks;
}
