#include "config.h"

#include "tools/report/symbols/debug_file.h"

#include "compat/names.h"
#include "tools/report/symbols/fetch.h"
#include "tools/support/files.h"
#include "tools/support/words.h"

#include <string.h>
#include <unistd.h>
#ifdef HAVE_ZLIB
#include <zlib.h>
#endif

#define SYSTEM_DIRECTORY "/usr/lib/debug"

static bool has_checksum(Elf *elf, uint32_t crc)
{
#ifdef HAVE_ZLIB
    size_t size = 0;
    const char *bytes = elf_rawfile(elf, &size);
    return bytes && crc32_z(0, (const Bytef *)bytes, size) == crc;
#else
    (void)elf, (void)crc;
    return false;
#endif
}

/* A debug file left over from another build would give wrong names. */
static int open_if_matching(struct build_id wanted, const char *path, uint32_t crc)
{
    int file = open_regular(path);
    if (file < 0)
        return -1;
    Elf *elf = elf_begin(file, ELF_C_READ_MMAP, NULL);
    const struct build_id id = build_id_of(elf);
    bool matches = id.size ? same_build(wanted, id) : elf && has_checksum(elf, crc);
    elf_end(elf);
    if (matches)
        return file;
    close(file);
    return -1;
}

void debug_file_list_by_id(struct arena *arena, const struct binary *binary, struct build_id id,
                           candidate_list *paths)
{
    const char *name = ".build-id/";
    for (size_t i = 0; i < id.size && i < 64; i++)
        name = arena_printf(arena, "%s%02x%s", name, id.bytes[i], i == 0 ? "/" : "");
    if (binary->debug_directory)
        LIST_APPEND(arena, *paths,
                    arena_printf(arena, "%s/%s.debug", binary->debug_directory, name));
    LIST_APPEND(arena, *paths, arena_printf(arena, SYSTEM_DIRECTORY "/%s.debug", name));
}

static void list_by_name(struct arena *arena, const struct binary *binary, const char *name,
                         candidate_list *paths)
{
    const char *home = directory_of(arena, binary->path);
    const char *const roots[] = {binary->debug_directory, SYSTEM_DIRECTORY};
    for (size_t i = 0; i < COUNT_OF(roots); i++) {
        if (!roots[i])
            continue;
        LIST_APPEND(arena, *paths, arena_printf(arena, "%s/%s/%s", roots[i], home, name));
        LIST_APPEND(arena, *paths, arena_printf(arena, "%s/%s", roots[i], name));
    }
    LIST_APPEND(arena, *paths, arena_printf(arena, "%s/.debug/%s", home, name));
    LIST_APPEND(arena, *paths, arena_printf(arena, "%s/%s", home, name));
}

void debug_file_list_packages(struct arena *arena, const struct binary *binary,
                              candidate_list *paths)
{
    list_by_name(arena, binary, arena_printf(arena, "%s.dwp", file_name_of(binary->path)), paths);
    LIST_APPEND(arena, *paths, arena_printf(arena, "%s.dwp", binary->debug_path));
}

void debug_file_list_moved(struct arena *arena, const struct binary *binary, const char *recorded,
                           candidate_list *paths)
{
    LIST_APPEND(arena, *paths, recorded);
    const char *const roots[] = {binary->debug_directory, directory_of(arena, binary->debug_path),
                                 directory_of(arena, binary->path)};
    /* Any of the directories above the file may have moved with it. */
    for (size_t i = 0; i < COUNT_OF(roots); i++)
        for (const char *tail = recorded; roots[i] && *tail; tail += strcspn(tail, "/")) {
            tail += strspn(tail, "/");
            LIST_APPEND(arena, *paths, arena_printf(arena, "%s/%s", roots[i], tail));
        }
}

static int open_local(const struct binary *binary, const char *link, uint32_t crc)
{
    struct arena scratch = {0};
    candidate_list paths = {0};
    debug_file_list_by_id(&scratch, binary, binary->build_id, &paths);
    const char *name = file_name_of(binary->path);
    list_by_name(&scratch, binary,
                 link ? file_name_of(link) : arena_printf(&scratch, "%s.debug", name), &paths);
    int file = -1;
    for (size_t i = 0; i < paths.count && file < 0; i++)
        file = open_if_matching(binary->build_id, paths.items[i], crc);
    arena_free(&scratch);
    return file;
}

int debug_file_open(const struct binary *binary, const char *link, uint32_t crc)
{
    int file = open_local(binary, link, crc);
    struct arena scratch = {0};
    const char *const fetched = file < 0 ? fetch_debug_file(&scratch, binary->build_id) : NULL;
    if (fetched)
        file = open_if_matching(binary->build_id, fetched, crc);
    arena_free(&scratch);
    return file;
}

int debug_file_open_stand_in(const char *path, struct build_id id, const char *debug_directory)
{
    if (id.size == 0)
        return -1;
    elf_version(EV_CURRENT); /* libdw does this, but may not have started yet */
    const struct binary lost = {.path = path, .build_id = id, .debug_directory = debug_directory};
    const int copy = open_local(&lost, path, 0);
    return copy >= 0 ? copy : debug_file_open(&lost, NULL, 0);
}
