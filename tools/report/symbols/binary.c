#include "tools/report/symbols/binary.h"

#include "preload/formats/profile.h"
#include "tools/report/symbols/sections.h"
#include "tools/support/words.h"

#include <elfutils/libdwelf.h>
#include <gelf.h>
#include <limits.h>
#include <string.h>

Elf *binary_companion(struct binary *binary, const char *path)
{
    Elf *const *known = map_find(&binary->companions_by_path, path, strlen(path));
    if (known)
        return *known;
    Elf *elf = sections_open(path);
    if (elf) {
        bool is_new = false;
        Elf **record =
            map_get(&binary->companions_by_path, path, strlen(path), sizeof(Elf *), &is_new);
        *record = elf;
        LIST_APPEND(binary->arena, binary->companions, elf);
    }
    return elf;
}

void binary_lacks(struct binary *binary, const char *path, const char *reason)
{
    if (!binary->debug_problem)
        binary->debug_problem =
            printable(binary->arena, arena_printf(binary->arena, "%.*s %s", PATH_MAX, path, reason),
                      SIZE_MAX);
}

struct build_id build_id_of(Elf *elf)
{
    const void *bytes = NULL;
    const ssize_t size = elf ? dwelf_elf_gnu_build_id(elf, &bytes) : 0;
    return size > 0 ? (struct build_id){bytes, (size_t)size} : (struct build_id){0};
}

bool same_build(struct build_id a, struct build_id b)
{
    const size_t room = sizeof((struct profile_module){0}.build_id);
    size_t size = a.size < room ? a.size : room;
    return size == (b.size < room ? b.size : room) &&
           (size == 0 || memcmp(a.bytes, b.bytes, size) == 0);
}

const struct symbol *binary_symbol_at(const struct binary *binary, uint64_t address)
{
    const struct range *range = ranges_find(&binary->symbols, address);
    return range ? range->owner : NULL;
}

bool binary_imports(const struct binary *binary, const char *name)
{
    int count = dwfl_module_getsymtab(binary->module);
    for (int i = 1; i < count; i++) {
        GElf_Sym entry;
        GElf_Addr address = 0;
        const char *found =
            dwfl_module_getsym_info(binary->module, i, &entry, &address, NULL, NULL, NULL);
        if (found && entry.st_shndx == SHN_UNDEF && strcmp(found, name) == 0)
            return true;
    }
    return false;
}
