#include "tools/report/symbols/code.h"

#include <dwarf.h>
#include <gelf.h>
#include <string.h>

enum {
    LARGEST_WRAPPER = 512
};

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

/* .eh_frame_hdr lists where each function starts, in order. 0 if the size is unknown. */
static uint64_t size_by_unwind_table(Elf *elf, uint64_t address)
{
    GElf_Phdr segment = {0};
    for (int i = 0; segment.p_type != PT_GNU_EH_FRAME; i++)
        if (!gelf_getphdr(elf, i, &segment))
            return 0;
    struct {
        uint8_t version, pointer_encoding, count_encoding, row_encoding;
        uint32_t pointer, count;
    } header;
    if (!read_code(elf, segment.p_vaddr, &header, sizeof header) ||
        (header.pointer_encoding & 0x7) != DW_EH_PE_udata4 ||
        header.count_encoding != DW_EH_PE_udata4 ||
        header.row_encoding != (DW_EH_PE_datarel | DW_EH_PE_sdata4))
        return 0;
    uint64_t start = 0;
    uint64_t end = 0;
    for (uint64_t low = 0, high = header.count; low < high;) {
        const uint64_t middle = (low + high) / 2;
        int32_t row[2];
        if (!read_code(elf, segment.p_vaddr + sizeof header + middle * sizeof row, row, sizeof row))
            return 0;
        const uint64_t function = segment.p_vaddr + (uint64_t)(int64_t)row[0];
        if (function <= address) {
            start = function;
            low = middle + 1;
        } else {
            end = function;
            high = middle;
        }
    }
    return start && end ? end - start : 0;
}

bool code_is_small_function(const struct binary *binary, uint64_t address)
{
    const struct range *const symbol = ranges_find(&binary->symbols, address);
    GElf_Addr bias = 0;
    Elf *const elf = dwfl_module_getelf(binary->module, &bias);
    const uint64_t size = symbol ? symbol->end - symbol->start
                          : elf  ? size_by_unwind_table(elf, address - bias)
                                 : 0;
    return size && size <= LARGEST_WRAPPER;
}
