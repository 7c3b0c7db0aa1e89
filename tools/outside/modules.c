#include "tools/outside/modules.h"

#include "tools/outside/peek.h"
#include "tools/support/clock.h"
#include "tools/support/map.h"

#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define DELETED " (deleted)"

/* How many times the cost of a reading must pass before the next. */
enum {
    REST_AFTER_UNKNOWN_CODE = 100,
    REST_OTHERWISE = 1000,
};

/* A line of /proc/PID/maps. */
struct region {
    uint64_t start, end, offset, inode;
    bool is_code, is_shared;
    const char *path;
};

struct layout {
    struct arena arena;
    LIST(struct region) regions; /* only those of files, of code, and shared ones */
    LIST(struct remote_module *) loaded;
};

struct modules {
    struct images *images;
    pid_t pid;
    struct arena arena;
    struct map ever_loaded;
    struct layout layout;
    uint64_t read_ns, cost_ns;
    unsigned free_readings; /* a process that is starting loads much in a short time */
};

struct modules *modules_new(struct images *images, pid_t pid)
{
    struct modules *const modules = allocated(malloc(sizeof *modules));
    *modules = (struct modules){
        .images = images, .pid = pid, .ever_loaded.arena = &modules->arena, .free_readings = 8};
    return modules;
}

void modules_free(struct modules *modules)
{
    arena_free(&modules->layout.arena);
    arena_free(&modules->arena);
    free(modules);
}

pid_t modules_pid(const struct modules *modules)
{
    return modules->pid;
}

/* START-END rwxp OFFSET MAJOR:MINOR INODE PATH */
static void add_region(struct layout *layout, char *line)
{
    struct region region = {.start = strtoull(line, &line, 16)};
    region.end = strtoull(line + 1, &line, 16);
    if (strlen(line) < sizeof " rwxp")
        return;
    region.is_code = line[3] == 'x';
    region.is_shared = line[4] == 's';
    region.offset = strtoull(line + 5, &line, 16);
    line += 1 + strcspn(line + 1, " ");
    region.inode = strtoull(line, &line, 10);
    if (!region.inode && !region.is_code && !region.is_shared)
        return;
    line += strspn(line, " ");
    region.path = arena_copy(&layout->arena, line, strcspn(line, "\n"));
    LIST_APPEND(&layout->arena, layout->regions, region);
}

static bool read_regions(struct layout *layout, pid_t pid, pid_t tid)
{
    FILE *const maps = fopen(arena_printf(&layout->arena, "/proc/%d/task/%d/maps", pid, tid), "re");
    if (!maps)
        return false;
    char *line = NULL;
    size_t capacity = 0;
    while (getline(&line, &capacity, maps) > 0)
        add_region(layout, line);
    free(line);
    fclose(maps);
    errno = ESRCH;
    return layout->regions.count > 0;
}

static int against_region(const void *address, const void *element)
{
    const struct region *const region = element;
    const uint64_t wanted = *(const uint64_t *)address;
    return wanted < region->start ? -1 : wanted >= region->end;
}

static const struct region *region_at(const struct layout *layout, uint64_t address)
{
    return layout->regions.count ? bsearch(&address, layout->regions.items, layout->regions.count,
                                           sizeof(struct region), against_region)
                                 : NULL;
}

/* Other files are not touched: they may be devices, or on a server that does not answer. */
static bool begins_file_with_code(const struct layout *layout, const struct region *first)
{
    if (first->offset || (!first->inode && strcmp(first->path, "[vdso]") != 0))
        return false;
    const struct region *const end = layout->regions.items + layout->regions.count;
    for (const struct region *region = first; region < end; region++)
        if (region->is_code || (region->inode && region->inode != first->inode))
            return region->is_code && (region->inode == first->inode || !region->inode);
    return false;
}

static void read_build_id(pid_t tid, const Elf64_Phdr *segment, struct loaded_file *file)
{
    uint8_t notes[1024];
    const size_t size =
        peek_some(tid, file->bias + segment->p_vaddr, notes,
                  segment->p_filesz < sizeof notes ? segment->p_filesz : sizeof notes);
    const size_t padding = segment->p_align == 8 ? 7 : 3;
    Elf64_Nhdr note;
    for (size_t at = 0; at + sizeof note <= size;) {
        memcpy(&note, notes + at, sizeof note);
        const size_t name = at + sizeof note, id = (name + note.n_namesz + padding) & ~padding;
        if (id + note.n_descsz <= size && note.n_type == NT_GNU_BUILD_ID && note.n_namesz == 4 &&
            memcmp(notes + name, "GNU", 4) == 0) {
            file->build_id_bytes =
                note.n_descsz < sizeof file->build_id ? note.n_descsz : sizeof file->build_id;
            memcpy(file->build_id, notes + id, file->build_id_bytes);
        }
        at = (id + note.n_descsz + padding) & ~padding;
    }
}

/* All comes from memory, which is right even if the file has been replaced. */
static bool read_file(const struct layout *layout, pid_t tid, const struct region *first,
                      struct loaded_file *file, struct profile_module *record)
{
    const Elf64_Ehdr *const header = &file->header;
    if (!peek(tid, first->start, &file->header, sizeof *header) ||
        memcmp(header->e_ident, ELFMAG, SELFMAG) != 0 || header->e_ident[EI_CLASS] != ELFCLASS64 ||
        header->e_phnum > COUNT_OF(file->segments) ||
        !peek(tid, first->start + header->e_phoff, file->segments,
              header->e_phnum * sizeof *file->segments))
        return false;
    const Elf64_Phdr *const end = file->segments + header->e_phnum;
    bool runs = false;
    for (const Elf64_Phdr *segment = file->segments; segment < end; segment++) {
        if (segment->p_type != PT_LOAD)
            continue;
        if (!record->end)
            file->bias = first->start - (segment->p_vaddr - segment->p_offset);
        record->end = file->bias + segment->p_vaddr + segment->p_memsz;
        const struct region *const region = region_at(layout, file->bias + segment->p_vaddr);
        /* Not so in a file that is only mapped as data. */
        runs |= (segment->p_flags & PF_X) && region && region->is_code;
    }
    for (const Elf64_Phdr *segment = file->segments; runs && segment < end; segment++)
        if (segment->p_type == PT_NOTE)
            read_build_id(tid, segment, file);
    record->start = first->start;
    record->bias = file->bias;
    record->build_id_bytes = file->build_id_bytes;
    memcpy(record->build_id, file->build_id, sizeof record->build_id);
    return runs && record->end > record->start;
}

static void find_paths(struct modules *modules, pid_t tid, const struct region *first,
                       const struct loaded_file *file, struct remote_module *module)
{
    struct arena *const arena = &modules->arena;
    const char *const program = arena_printf(arena, "/proc/%d/exe", tid);
    char target[PATH_MAX] = "";
    module->record.is_program =
        readlink(program, target, sizeof target - 1) > 0 && strcmp(target, first->path) == 0;
    size_t length = strlen(first->path);
    if (length > strlen(DELETED) && strcmp(first->path + length - strlen(DELETED), DELETED) == 0)
        length -= strlen(DELETED);
    module->path = arena_copy(arena, first->path, length);
    const char *const ways[] = {
        module->path,
        arena_printf(arena, "/proc/%d/root%s", tid, module->path),
        module->record.is_program ? program : NULL,
        arena_printf(arena, "/proc/%d/map_files/%llx-%llx", tid, (unsigned long long)first->start,
                     (unsigned long long)first->end),
    };
    for (size_t i = 0; first->inode && !module->reachable_path && i < COUNT_OF(ways); i++)
        if (image_is_at(file, ways[i]))
            module->reachable_path = ways[i];
}

static struct remote_module *module_from(struct modules *modules, const struct layout *layout,
                                         pid_t tid, const struct region *first)
{
    struct loaded_file file = {.inode = first->inode};
    struct profile_module record = {0};
    if (!begins_file_with_code(layout, first) || !read_file(layout, tid, first, &file, &record))
        return NULL;
    struct image *const image = images_get(modules->images, &file);
    const uint64_t key[] = {(uintptr_t)image, first->start, first->inode};
    bool is_new;
    struct remote_module *const module =
        map_get(&modules->ever_loaded, key, sizeof key, sizeof *module, &is_new);
    if (is_new) {
        *module = (struct remote_module){.record = record, .image = image};
        find_paths(modules, tid, first, &file, module);
    }
    return module;
}

bool modules_refresh(struct modules *modules, pid_t tid)
{
    const uint64_t cpu_before_ns = nanoseconds_of(CLOCK_THREAD_CPUTIME_ID);
    struct layout layout = {0};
    uint64_t covered = 0;
    bool found = read_regions(&layout, modules->pid, tid);
    for (size_t i = 0; found && i < layout.regions.count; i++) {
        const struct region *const region = &layout.regions.items[i];
        struct remote_module *const module =
            region->start >= covered ? module_from(modules, &layout, tid, region) : NULL;
        if (module) {
            LIST_APPEND(&layout.arena, layout.loaded, module);
            covered = module->record.end;
        }
    }
    /* If the thread has gone meanwhile, some are missing. */
    char byte;
    found = found && (peek(tid, 0, &byte, 1) || errno == EFAULT);
    const int error = errno;
    arena_free(found ? &modules->layout.arena : &layout.arena);
    if (found)
        modules->layout = layout;
    modules->read_ns = monotonic_ns();
    modules->cost_ns = nanoseconds_of(CLOCK_THREAD_CPUTIME_ID) - cpu_before_ns;
    errno = error;
    return found;
}

bool modules_keep_fresh(struct modules *modules, pid_t tid, uint64_t code)
{
    const uint64_t age_ns = monotonic_ns() - modules->read_ns;
    if (modules_is_code(modules, code)) {
        if (age_ns < SECOND || age_ns < REST_OTHERWISE * modules->cost_ns)
            return false;
    } else if (age_ns < REST_AFTER_UNKNOWN_CODE * modules->cost_ns) {
        if (!modules->free_readings)
            return false;
        modules->free_readings--;
    }
    return modules_refresh(modules, tid);
}

static int against_module(const void *address, const void *element)
{
    const struct profile_module *const record = &(*(struct remote_module *const *)element)->record;
    const uint64_t wanted = *(const uint64_t *)address;
    return wanted < record->start ? -1 : wanted >= record->end;
}

struct remote_module *modules_at(const struct modules *modules, uint64_t address)
{
    const struct layout *const layout = &modules->layout;
    struct remote_module *const *const found =
        layout->loaded.count ? bsearch(&address, layout->loaded.items, layout->loaded.count,
                                       LIST_ITEM_BYTES(layout->loaded), against_module)
                             : NULL;
    return found ? *found : NULL;
}

struct remote_module *modules_item(const struct modules *modules, size_t index)
{
    return index < modules->layout.loaded.count ? modules->layout.loaded.items[index] : NULL;
}

bool modules_is_code(const struct modules *modules, uint64_t address)
{
    const struct region *const region = region_at(&modules->layout, address);
    return region && region->is_code;
}

bool modules_is_shared(const struct modules *modules, uint64_t address)
{
    const struct region *const region = region_at(&modules->layout, address);
    return region && region->is_shared;
}
