#include "config.h"

#include "tools/report/symbols/debug_file.h"

#include "compat/names.h"
#include "tools/support/files.h"
#include "tools/support/words.h"

#include <elfutils/libdwelf.h>
#include <unistd.h>
#ifdef HAVE_ZLIB
#include <zlib.h>
#endif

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
    const void *id = NULL;
    ssize_t size = elf ? dwelf_elf_gnu_build_id(elf, &id) : 0;
    bool matches = size > 0 ? same_build(wanted, (struct build_id){id, (size_t)size})
                            : elf && has_checksum(elf, crc);
    elf_end(elf);
    if (matches)
        return file;
    close(file);
    return -1;
}

int debug_file_open(const struct binary *binary, const char *link, uint32_t crc)
{
    struct arena scratch = {0};
    LIST(const char *) paths = {0};
    const char *name = file_name_of(binary->path);
    const char *home = arena_copy(&scratch, binary->path, (size_t)(name - binary->path));
    const char *wanted = link ? file_name_of(link) : arena_printf(&scratch, "%s.debug", name);

    const char *id_path = ".build-id/";
    for (size_t i = 0; i < binary->build_id.size && i < 64; i++)
        id_path = arena_printf(&scratch, "%s%02x%s", id_path, binary->build_id.bytes[i],
                               i == 0 ? "/" : "");

    const char *const roots[] = {binary->debug_directory, "/usr/lib/debug"};
    for (size_t i = 0; i < COUNT_OF(roots); i++) {
        if (!roots[i])
            continue;
        LIST_APPEND(&scratch, paths, arena_printf(&scratch, "%s/%s.debug", roots[i], id_path));
        LIST_APPEND(&scratch, paths, arena_printf(&scratch, "%s/%s%s", roots[i], home, wanted));
        LIST_APPEND(&scratch, paths, arena_printf(&scratch, "%s/%s", roots[i], wanted));
    }
    LIST_APPEND(&scratch, paths, arena_printf(&scratch, "%s.debug/%s", home, wanted));
    LIST_APPEND(&scratch, paths, arena_printf(&scratch, "%s%s", home, wanted));

    int file = -1;
    for (size_t i = 0; i < paths.count && file < 0; i++)
        file = open_if_matching(binary->build_id, paths.items[i], crc);
    arena_free(&scratch);
    return file;
}

int debug_file_open_stand_in(const char *path, struct build_id id, const char *debug_directory)
{
    if (id.size == 0)
        return -1;
    elf_version(EV_CURRENT); /* libdw does this, but may not have started yet */
    const struct binary lost = {.path = path, .build_id = id, .debug_directory = debug_directory};
    const int copy = debug_file_open(&lost, path, 0);
    return copy >= 0 ? copy : debug_file_open(&lost, NULL, 0);
}
