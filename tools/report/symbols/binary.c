#include "tools/report/symbols/binary.h"

#include "preload/formats/profile.h"
#include "tools/report/symbols/debug_file.h"
#include "tools/report/symbols/sections.h"
#include "tools/report/symbols/shared_file.h"
#include "tools/support/words.h"

#include <elfutils/libdwelf.h>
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

/* Stands in for libdw's own search, which would ask debuginfod servers. */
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

static bool read_code(Elf *elf, uint64_t address, void *code, size_t size)
{
    GElf_Phdr segment;
    size_t file_size = 0;
    const char *file = elf_rawfile(elf, &file_size);
    for (int i = 0; file && gelf_getphdr(elf, i, &segment); i++) {
        uint64_t place = address - segment.p_vaddr;
        uint64_t offset = segment.p_offset + place;
        if (segment.p_type == PT_LOAD && place < segment.p_filesz && offset < file_size &&
            size <= file_size - offset) {
            memcpy(code, file + offset, size);
            return true;
        }
    }
    return false;
}

const struct symbol *binary_callee(const struct binary *binary, uint64_t return_address)
{
    enum {
        X86_CALL = 0xe8,
        ARM_BL = 0x25,
        ARM_OPCODE_SHIFT = 26
    };
    struct __attribute__((packed)) {
        uint8_t opcode;
        uint32_t word;
    } code;
    GElf_Addr bias = 0;
    GElf_Ehdr header;
    Elf *elf = dwfl_module_getelf(binary->module, &bias);
    if (!elf || !gelf_getehdr(elf, &header) ||
        !read_code(elf, return_address - bias - sizeof code, &code, sizeof code))
        return NULL;
    int64_t distance = 0;
    if (header.e_machine == EM_X86_64 && code.opcode == X86_CALL)
        distance = (int32_t)code.word;
    else if (header.e_machine == EM_AARCH64 && code.word >> ARM_OPCODE_SHIFT == ARM_BL)
        distance = (int32_t)(code.word << 6) / 16 - 4; /* signed 26 bits, in words from the bl */
    else
        return NULL;
    uint64_t target = return_address + (uint64_t)distance;
    const struct symbol *symbol = binary_symbol_at(binary, target);
    return symbol && symbol->is_function && symbol->address == target ? symbol : NULL;
}
