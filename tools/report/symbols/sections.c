#include "tools/report/symbols/sections.h"

#include "tools/support/files.h"
#include "tools/support/memory.h"

#include <gelf.h>
#include <string.h>
#include <unistd.h>

#ifndef ELFCOMPRESS_ZSTD
#define ELFCOMPRESS_ZSTD 2
#endif

Elf *sections_open(const char *path)
{
    const int file = open_regular(path);
    if (file < 0)
        return NULL;
    Elf *elf = elf_begin(file, ELF_C_READ_MMAP, NULL);
    if (elf_kind(elf) != ELF_K_ELF || elf_cntl(elf, ELF_C_FDREAD) != 0) {
        elf_end(elf);
        elf = NULL;
    }
    close(file);
    return elf;
}

/* What follows ".debug_", or the ".zdebug_" of GNU's old compression; null for other sections. */
static const char *kind_of(Elf *elf, Elf_Scn *section)
{
    static const char *const prefixes[] = {".debug_", ".zdebug_"};
    size_t names = 0;
    GElf_Shdr header;
    if (elf_getshdrstrndx(elf, &names) != 0 || !gelf_getshdr(section, &header) ||
        header.sh_type == SHT_NOBITS)
        return NULL;
    const char *name = elf_strptr(elf, names, header.sh_name);
    for (size_t i = 0; name && i < COUNT_OF(prefixes); i++)
        if (strncmp(name, prefixes[i], strlen(prefixes[i])) == 0)
            return name + strlen(prefixes[i]);
    return NULL;
}

Elf_Scn *section_next(Elf *elf, Elf_Scn *previous, const char *kind)
{
    for (Elf_Scn *section = previous; (section = elf_nextscn(elf, section));) {
        const char *found = kind_of(elf, section);
        if (found && strcmp(found, kind) == 0)
            return section;
    }
    return NULL;
}

static bool decompress(Elf_Scn *section)
{
    GElf_Shdr header;
    if (!gelf_getshdr(section, &header))
        return false;
    if (header.sh_flags & SHF_COMPRESSED)
        return elf_compress(section, 0, 0) >= 0;
    elf_compress_gnu(section, 0, 0); /* refuses one without the mark of that format */
    return true;
}

struct bytes section_bytes(Elf_Scn *section)
{
    const Elf_Data *data = section && decompress(section) ? elf_getdata(section, NULL) : NULL;
    return data && data->d_buf ? (struct bytes){data->d_buf, data->d_size} : (struct bytes){0};
}

struct bytes section_of_kind(Elf *elf, const char *kind)
{
    return section_bytes(section_next(elf, NULL, kind));
}

const char *sections_compression_problem(Elf *elf)
{
    for (Elf_Scn *section = NULL; (section = elf_nextscn(elf, section));) {
        GElf_Chdr header;
        if (!kind_of(elf, section) || !gelf_getchdr(section, &header) ||
            header.ch_type == ELFCOMPRESS_ZLIB || decompress(section))
            continue;
        return header.ch_type == ELFCOMPRESS_ZSTD
                   ? "is compressed with zstd, which this libdw cannot read: run 'objcopy "
                     "--decompress-debug-sections' on it, or build with -gz=zlib"
                   : "is compressed in a way that this libdw does not know: build with -gz=zlib";
    }
    return NULL;
}

struct bytes bytes_part(struct bytes bytes, uint64_t offset, uint64_t size)
{
    if (offset >= bytes.size || size > bytes.size - offset)
        return (struct bytes){0};
    return (struct bytes){bytes.start + offset, size};
}

struct bytes bytes_from(struct bytes bytes, uint64_t offset)
{
    return bytes_part(bytes, offset, bytes.size - offset);
}

uint64_t bytes_number(struct bytes bytes, uint64_t offset, size_t size)
{
    _Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "the low bytes come first");
    const struct bytes part = bytes_part(bytes, offset, size);
    uint64_t number = 0;
    if (part.start)
        memcpy(&number, part.start, size);
    return number;
}

static Elf_Scn *add_section(Elf *elf, GElf_Word type, size_t name, struct bytes bytes)
{
    Elf_Scn *section = allocated(elf_newscn(elf));
    Elf_Data *data = allocated(elf_newdata(section));
    data->d_buf = bytes.start;
    data->d_size = bytes.size;
    GElf_Shdr header = {.sh_name = (GElf_Word)name, .sh_type = type, .sh_size = bytes.size};
    gelf_update_shdr(section, &header);
    return section;
}

Dwarf *sections_join(Elf *model, const struct section *sections, size_t count)
{
    GElf_Ehdr header;
    if (!gelf_getehdr(model, &header))
        return NULL;
    Elf *elf = allocated(elf_clone(model, ELF_C_EMPTY));
    allocated(gelf_newehdr(elf, gelf_getclass(model)));

    /* libdw reads the names only while it opens the file. */
    uint8_t names[512] = "";
    size_t used = 1;
    for (size_t i = 0; i < count; i++) {
        const size_t size = strlen(sections[i].name) + 1;
        if (sections[i].bytes.size == 0 || size > sizeof names - used)
            continue;
        memcpy(names + used, sections[i].name, size);
        add_section(elf, SHT_PROGBITS, used, sections[i].bytes);
        used += size;
    }
    header.e_shstrndx =
        (GElf_Half)elf_ndxscn(add_section(elf, SHT_STRTAB, 0, (struct bytes){names, used}));
    gelf_update_ehdr(elf, &header);
    Dwarf *joined = dwarf_begin_elf(elf, DWARF_C_READ, NULL);
    if (!joined)
        elf_end(elf);
    return joined;
}

void sections_end(Dwarf *joined)
{
    Elf *elf = dwarf_getelf(joined);
    dwarf_end(joined);
    elf_end(elf);
}
