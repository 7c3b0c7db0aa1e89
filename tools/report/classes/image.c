#include "tools/report/classes/image.h"

#include <dwarf.h>
#include <gelf.h>
#include <string.h>

struct image image_of(const struct module *module)
{
    GElf_Addr bias = 0;
    GElf_Ehdr header;
    const struct binary *const binary = module ? module->binary : NULL;
    Elf *const elf = binary ? dwfl_module_getelf(binary->module, &bias) : NULL;
    if (!elf || !gelf_getehdr(elf, &header))
        return (struct image){0};
    return (struct image){binary, elf, header.e_machine};
}

static struct bytes whole_file(const struct image *image)
{
    size_t size = 0;
    char *const start = elf_rawfile(image->elf, &size);
    return (struct bytes){(uint8_t *)start, start ? size : 0};
}

struct bytes image_bytes_at(const struct image *image, uint64_t address)
{
    GElf_Phdr segment;
    for (int i = 0; gelf_getphdr(image->elf, i, &segment); i++)
        if (segment.p_type == PT_LOAD && address - segment.p_vaddr < segment.p_filesz)
            return bytes_from(bytes_part(whole_file(image), segment.p_offset, segment.p_filesz),
                              address - segment.p_vaddr);
    return (struct bytes){0};
}

/* All zero if there is none. */
static GElf_Shdr section_named(const struct image *image, const char *name)
{
    size_t names = 0;
    if (elf_getshdrstrndx(image->elf, &names) != 0)
        return (GElf_Shdr){0};
    for (Elf_Scn *section = NULL; (section = elf_nextscn(image->elf, section));) {
        GElf_Shdr header;
        const char *const found =
            gelf_getshdr(section, &header) ? elf_strptr(image->elf, names, header.sh_name) : NULL;
        if (found && header.sh_type != SHT_NOBITS && strcmp(found, name) == 0)
            return header;
    }
    return (GElf_Shdr){0};
}

struct bytes image_section(const struct image *image, const char *name)
{
    const GElf_Shdr header = section_named(image, name);
    return bytes_part(whole_file(image), header.sh_offset, header.sh_size);
}

enum {
    /* .eh_frame_hdr: four bytes of encodings, a pointer, a count, and pairs of offsets. */
    INDEX_ENCODING = 3,
    INDEX_START = 12,
    INDEX_ENTRY_BYTES = 8
};

static uint64_t function_start(struct bytes index, uint64_t base, size_t entry)
{
    return base +
           (uint64_t)(int32_t)bytes_number(index, INDEX_START + entry * INDEX_ENTRY_BYTES, 4);
}

struct span image_function_at(const struct image *image, uint64_t address)
{
    const uint64_t base = section_named(image, ".eh_frame_hdr").sh_addr;
    const struct bytes index = image_section(image, ".eh_frame_hdr");
    if (index.size < INDEX_START ||
        index.start[INDEX_ENCODING] != (DW_EH_PE_datarel | DW_EH_PE_sdata4))
        return (struct span){0};
    const size_t count = (index.size - INDEX_START) / INDEX_ENTRY_BYTES;
    size_t next = 0;
    for (size_t high = count; next < high;) {
        const size_t middle = next + (high - next) / 2;
        if (function_start(index, base, middle) <= address)
            next = middle + 1;
        else
            high = middle;
    }
    if (next == 0)
        return (struct span){0};
    const GElf_Shdr text = section_named(image, ".text");
    return (struct span){function_start(index, base, next - 1),
                         next < count ? function_start(index, base, next)
                                      : text.sh_addr + text.sh_size};
}

static const char *dynamic_symbol(const struct image *image, uint64_t number)
{
    const struct bytes symbols = image_section(image, ".dynsym");
    const struct bytes name = bytes_from(image_section(image, ".dynstr"),
                                         bytes_number(symbols, number * sizeof(Elf64_Sym), 4));
    return number && name.size && memchr(name.start, 0, name.size) ? (const char *)name.start
                                                                   : NULL;
}

const char *image_import_at(const struct image *image, uint64_t slot)
{
    static const char *const tables[] = {".rela.plt", ".rela.dyn"};
    for (size_t i = 0; i < COUNT_OF(tables); i++) {
        const struct bytes table = image_section(image, tables[i]);
        for (size_t at = 0; at + sizeof(Elf64_Rela) <= table.size; at += sizeof(Elf64_Rela)) {
            Elf64_Rela relocation;
            memcpy(&relocation, table.start + at, sizeof relocation);
            if (relocation.r_offset == slot)
                return dynamic_symbol(image, ELF64_R_SYM(relocation.r_info));
        }
    }
    return NULL;
}
