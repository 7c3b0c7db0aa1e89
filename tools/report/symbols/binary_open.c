#include "tools/report/symbols/binary_open.h"

#include "tools/report/symbols/debug_file.h"
#include "tools/report/symbols/sections.h"
#include "tools/report/symbols/shared_file.h"

#include <gelf.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* Paths in a file start from where it really is, not from a link to it. */
static void set_debug_path(struct binary *binary, int file)
{
    char path[PATH_MAX];
    if (realpath(arena_printf(binary->arena, "/proc/self/fd/%d", file), path))
        binary->debug_path = arena_copy(binary->arena, path, strlen(path));
}

/* Stands in for libdw's own search, which knows no --debug-dir. */
static int find_debug_file(Dwfl_Module *module, void **binary, const char *name, Dwarf_Addr base,
                           const char *path, const char *link, GElf_Word crc, char **found_path)
{
    (void)name, (void)base, (void)path, (void)found_path;
    Dwarf_Addr dwarf_bias = 0;
    dwfl_module_info(module, NULL, NULL, NULL, &dwarf_bias, NULL, NULL, NULL);
    /* With the DWARF loaded, the question is for dwz's shared file, which is attached later. */
    const int file = dwarf_bias == (Dwarf_Addr)-1 ? debug_file_open(*binary, link, crc) : -1;
    if (file >= 0)
        set_debug_path(*binary, file);
    return file;
}

/* libdw passes over sections that it cannot decompress, and may go on with the others. */
static void load_dwarf(struct binary *binary)
{
    Dwarf *dwarf = dwfl_module_getdwarf(binary->module, &binary->dwarf_bias);
    Elf *elf = dwarf ? dwarf_getelf(dwarf) : binary_companion(binary, binary->debug_path);
    const char *problem = sections_compression_problem(elf);
    Elf_Scn *info = section_next(elf, NULL, "info");
    if (!problem && info && (!dwarf || section_bytes(info).size == 0))
        problem = "has damaged debug sections: build or install it again";
    if (problem) {
        binary_lacks(binary, binary->debug_path, problem);
    } else if (dwarf) {
        binary->dwarf = dwarf;
        binary->lacks_shared_file = !shared_file_attach(binary);
    }
}

static void index_symbols(struct binary *binary)
{
    int count = dwfl_module_getsymtab(binary->module);
    for (int i = 1; i < count; i++) {
        GElf_Sym entry;
        GElf_Addr address = 0;
        GElf_Word section = SHN_UNDEF;
        const char *name =
            dwfl_module_getsym_info(binary->module, i, &entry, &address, &section, NULL, NULL);
        if (!name || section == SHN_UNDEF || entry.st_size == 0)
            continue;
        int type = GELF_ST_TYPE(entry.st_info);
        if (type != STT_FUNC && type != STT_OBJECT)
            continue;
        bool is_local = GELF_ST_BIND(entry.st_info) == STB_LOCAL;
        binary->has_symbol_table |= is_local;
        struct symbol *symbol = arena_take(binary->arena, 1, sizeof *symbol);
        *symbol = (struct symbol){name, address, type == STT_FUNC};
        /* Of several aliases, people know the public one. */
        int preference = !is_local - (int)strspn(name, "_");
        struct range range = {address, address + entry.st_size, symbol, preference};
        LIST_APPEND(binary->arena, binary->symbols, range);
    }
    ranges_sort(&binary->symbols);
}

struct binary *binary_open(struct arena *arena, int file, const char *path,
                           const char *debug_directory)
{
    static const Dwfl_Callbacks callbacks = {.find_debuginfo = find_debug_file,
                                             .section_address = dwfl_offline_section_address};
    struct binary *binary = arena_take(arena, 1, sizeof *binary);
    *binary = (struct binary){.arena = arena,
                              .path = path,
                              .debug_directory = debug_directory,
                              .debug_path = path,
                              .companions_by_path = {.arena = arena}};
    set_debug_path(binary, file);
    binary->session = allocated(dwfl_begin(&callbacks));
    binary->module = dwfl_report_elf(binary->session, path, path, file, 0, true);
    dwfl_report_end(binary->session, NULL, NULL);
    if (!binary->module) {
        close(file);
        binary_close(binary);
        return NULL;
    }
    void **callback_argument = NULL;
    dwfl_module_info(binary->module, &callback_argument, NULL, NULL, NULL, NULL, NULL, NULL);
    *callback_argument = binary;

    GElf_Addr note_address = 0;
    int size = dwfl_module_build_id(binary->module, &binary->build_id.bytes, &note_address);
    binary->build_id.size = size > 0 ? (size_t)size : 0;
    load_dwarf(binary);
    index_symbols(binary);
    return binary;
}

void binary_close(struct binary *binary)
{
    dwfl_end(binary->session);
    for (size_t i = 0; i < binary->joined.count; i++)
        sections_end(binary->joined.items[i]);
    for (size_t i = 0; i < binary->companions.count; i++)
        elf_end(binary->companions.items[i]);
}
