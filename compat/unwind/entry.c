/* Finds a function's entry in .eh_frame through the sorted table in .eh_frame_hdr. The formats are
 * in the Linux Standard Base, "Exception Frames". Nothing is read outside the module's segments,
 * or without a probe: the program may have protected them, or their file been cut short. */
#include "compat/unwind/probe.h"
#include "compat/unwind/rule.h"

enum {
    HEADER_BYTES = 4 + 2 * 8, /* at most */
    ROW_BYTES = 8,
};

struct frame_tables {
    const struct unwind_image *image;
    uintptr_t probed_page;
    bool is_unreadable;
};

/* Up to `wanted` bytes, as far as their segment goes. */
static struct dwarf open_at(struct frame_tables *tables, uintptr_t at, size_t wanted)
{
    const size_t available = unwind_image_readable(tables->image, at);
    const size_t bytes = wanted < available ? wanted : available;
    if (bytes == 0)
        return (struct dwarf){.failed = true};
    const uintptr_t last_page = probe_page_of(at + bytes - 1);
    const bool known = last_page != 0 && last_page == tables->probed_page && at >= last_page;
    if (!known && !probe_is_readable(at, bytes)) {
        tables->is_unreadable = true;
        return (struct dwarf){.failed = true};
    }
    tables->probed_page = last_page;
    return (struct dwarf){(const uint8_t *)at, (const uint8_t *)(at + bytes), false};
}

static struct dwarf open_record(struct frame_tables *tables, uintptr_t at)
{
    struct dwarf in = open_at(tables, at, 4);
    const uint64_t length = dwarf_fixed(&in, 4);
    in = open_at(tables, at + 4, length);
    return dwarf_take(&in, length);
}

/* A field of the sorted table: an address, relative to the header. */
static uintptr_t read_field(struct frame_tables *tables, uintptr_t at)
{
    struct dwarf in = open_at(tables, at, 4);
    return tables->image->eh_frame_hdr + (uintptr_t)(int32_t)dwarf_fixed(&in, 4);
}

/* The address of the only entry that can cover `pc`, or 0. */
static uintptr_t search_table(struct frame_tables *tables, uintptr_t pc)
{
    struct dwarf in = open_at(tables, tables->image->eh_frame_hdr, HEADER_BYTES);
    const uint64_t version = dwarf_fixed(&in, 1);
    const unsigned frame_encoding = (unsigned)dwarf_fixed(&in, 1);
    const unsigned count_encoding = (unsigned)dwarf_fixed(&in, 1);
    const unsigned row_encoding = (unsigned)dwarf_fixed(&in, 1);
    dwarf_pointer(&in, frame_encoding);
    size_t count = (uint32_t)dwarf_pointer(&in, count_encoding);
    uintptr_t row = (uintptr_t)in.at;
    if (in.failed || version != 1 || count == 0 ||
        row_encoding != (DW_EH_PE_datarel | DW_EH_PE_sdata4) ||
        count * ROW_BYTES > unwind_image_readable(tables->image, row))
        return 0;

    while (count > 1) {
        const size_t half = count / 2;
        if (read_field(tables, row + half * ROW_BYTES) <= pc)
            row += half * ROW_BYTES;
        count -= half;
    }
    const uintptr_t record = read_field(tables, row + ROW_BYTES / 2);
    return tables->is_unreadable ? 0 : record;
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

static bool find_entry(struct frame_tables *tables, uintptr_t pc, struct unwind_entry *entry)
{
    const uintptr_t record = search_table(tables, pc);
    if (record == 0)
        return false;
    struct dwarf in = open_record(tables, record);
    const uintptr_t link = (uintptr_t)in.at;
    const uint64_t distance = dwarf_fixed(&in, 4);
    if (distance == 0 || !read_common_entry(open_record(tables, link - distance), entry))
        return false;

    entry->start = dwarf_pointer(&in, entry->pointer_encoding);
    const uintptr_t length = dwarf_pointer(&in, entry->pointer_encoding & DW_EH_PE_FORMAT);
    if (entry->has_augmentation_data)
        dwarf_take(&in, dwarf_unsigned(&in));
    entry->instructions = in;
    return !in.failed && pc - entry->start < length;
}

bool unwind_find_entry(const struct unwind_image *image, uintptr_t pc, struct unwind_entry *entry)
{
    struct frame_tables tables = {.image = image};
    *entry = (struct unwind_entry){.pointer_encoding = DW_EH_PE_absptr};
    const bool found = find_entry(&tables, pc, entry);
    entry->is_unreadable = tables.is_unreadable;
    return found;
}
