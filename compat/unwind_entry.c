/* Finds a function's entry in .eh_frame through the sorted table in .eh_frame_hdr. The formats are
 * in the Linux Standard Base, "Exception Frames". Nothing outside the module's segments is read. */
#include "compat/unwind_rule.h"

static struct dwarf open_at(const struct unwind_image *image, const uint8_t *at)
{
    const size_t bytes = unwind_image_readable(image, (uintptr_t)at);
    return (struct dwarf){at, at + bytes, bytes == 0};
}

static struct dwarf open_record(const struct unwind_image *image, const uint8_t *at)
{
    struct dwarf in = open_at(image, at);
    return dwarf_take(&in, dwarf_fixed(&in, 4));
}

static const uint8_t *search_table(const struct unwind_image *image, uintptr_t pc)
{
    struct row {
        int32_t start;
        int32_t entry;
    };
    const uint8_t *const header = image->eh_frame_hdr;
    struct dwarf in = open_at(image, header);
    const uint64_t version = dwarf_fixed(&in, 1);
    const unsigned frame_encoding = (unsigned)dwarf_fixed(&in, 1);
    const unsigned count_encoding = (unsigned)dwarf_fixed(&in, 1);
    const unsigned row_encoding = (unsigned)dwarf_fixed(&in, 1);
    dwarf_pointer(&in, frame_encoding);
    size_t count = (uint32_t)dwarf_pointer(&in, count_encoding);
    const struct dwarf table = dwarf_take(&in, count * sizeof(struct row));
    if (table.failed || version != 1 || count == 0 ||
        row_encoding != (DW_EH_PE_datarel | DW_EH_PE_sdata4))
        return NULL;

    const struct row *row = (const struct row *)table.at;
    const intptr_t wanted = (intptr_t)(pc - (uintptr_t)header);
    while (count > 1) {
        const size_t half = count / 2;
        if (row[half].start <= wanted)
            row += half;
        count -= half;
    }
    return header + row->entry;
}

static bool read_augmentation(const char *letters, struct dwarf data, struct unwind_entry *entry)
{
    for (; *letters; letters++) {
        switch (*letters) {
        case 'R':
            entry->pointer_encoding = (unsigned)dwarf_fixed(&data, 1);
            break;
        case 'P': /* the personality routine */
            dwarf_pointer(&data, (unsigned)dwarf_fixed(&data, 1));
            break;
        case 'L': /* the encoding of the landing pads' table */
            dwarf_fixed(&data, 1);
            break;
        case 'S':
            entry->is_signal_frame = true;
            break;
        case 'B': /* aarch64: the key that signs return addresses */
        case 'G': /* aarch64: a tagged stack */
            break;
        default:
            return false;
        }
    }
    return !data.failed;
}

static bool read_common_entry(struct dwarf in, struct unwind_entry *entry)
{
    const uint64_t id = dwarf_fixed(&in, 4);
    const uint64_t version = dwarf_fixed(&in, 1);
    const char *const letters = (const char *)in.at;
    while (dwarf_fixed(&in, 1) != 0)
        continue;
    entry->code_alignment = dwarf_unsigned(&in);
    entry->data_alignment = dwarf_signed(&in);
    entry->return_register = version == 1 ? dwarf_fixed(&in, 1) : dwarf_unsigned(&in);
    if (in.failed || id != 0 || (version != 1 && version != 3))
        return false;

    entry->has_augmentation_data = letters[0] == 'z';
    if (entry->has_augmentation_data) {
        if (!read_augmentation(letters + 1, dwarf_take(&in, dwarf_unsigned(&in)), entry))
            return false;
    } else if (letters[0] != '\0') {
        return false;
    }
    entry->common_instructions = in;
    return true;
}

bool unwind_find_entry(const struct unwind_image *image, uintptr_t pc, struct unwind_entry *entry)
{
    const uint8_t *const record = image->eh_frame_hdr ? search_table(image, pc) : NULL;
    if (!record)
        return false;
    struct dwarf in = open_record(image, record);
    const uint8_t *const link = in.at;
    const uint64_t distance = dwarf_fixed(&in, 4);
    *entry = (struct unwind_entry){.pointer_encoding = DW_EH_PE_absptr};
    if (distance == 0 || !read_common_entry(open_record(image, link - distance), entry))
        return false;

    entry->start = dwarf_pointer(&in, entry->pointer_encoding);
    const uintptr_t length = dwarf_pointer(&in, entry->pointer_encoding & DW_EH_PE_FORMAT);
    if (entry->has_augmentation_data)
        dwarf_take(&in, dwarf_unsigned(&in));
    entry->instructions = in;
    return !in.failed && pc - entry->start < length;
}
