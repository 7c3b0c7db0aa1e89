/* The index is that of DWARF 5, section 7.3.5, or GNU's version 2, which has no range lists:
 *
 *     header | id of each slot | row of each slot | kind of each column | offsets | sizes
 *
 * libdw reads it only from 0.191 on, and then only beside the binary. */
#include "tools/report/symbols/package.h"

enum {
    WORD = 4,
    ID_BYTES = 8,
    HEADER_BYTES = 4 * WORD,
    MOST_COLUMNS = 16
};

enum column_kind {
    COLUMN_INFO = 1,
    COLUMN_ABBREVIATIONS = 3,
    COLUMN_STRING_OFFSETS = 6,
    COLUMN_RANGE_LISTS = 8
};

static uint64_t word_at(struct bytes table, uint64_t index)
{
    return bytes_number(table, index * WORD, WORD);
}

/* Rows count from 1, and 0 marks a free slot. */
static uint64_t row_of(struct bytes index, uint64_t slots, uint64_t id)
{
    const struct bytes ids = bytes_from(index, HEADER_BYTES);
    const struct bytes rows = bytes_from(ids, slots * ID_BYTES);
    const uint64_t step = id >> 32 | 1;
    for (uint64_t probe = 0; probe < slots; probe++) {
        const uint64_t slot = (id + probe * step) & (slots - 1);
        const uint64_t row = word_at(rows, slot);
        if (row == 0 || bytes_number(ids, slot * ID_BYTES, ID_BYTES) == id)
            return row;
    }
    return 0;
}

bool package_select(Elf *package, uint64_t id, struct split_sections *sections)
{
    const struct bytes index = section_of_kind(package, "cu_index");
    const uint64_t version = bytes_number(index, 0, 2);
    const uint64_t columns = word_at(index, 1);
    const uint64_t units = word_at(index, 2);
    const uint64_t slots = word_at(index, 3);
    const uint64_t row = row_of(index, slots, id);
    if ((version != 2 && version != 5) || columns > MOST_COLUMNS || row == 0 || row > units)
        return false;

    const struct bytes table = bytes_from(index, HEADER_BYTES + slots * (ID_BYTES + WORD));
    const struct split_sections whole = *sections;
    *sections = (struct split_sections){.strings = whole.strings};
    for (uint64_t column = 0; column < columns; column++) {
        const uint64_t kind = word_at(table, column);
        const uint64_t offset = word_at(table, row * columns + column);
        const uint64_t size = word_at(table, (units + row) * columns + column);
        if (kind == COLUMN_INFO)
            sections->info = bytes_part(whole.info, offset, size);
        else if (kind == COLUMN_ABBREVIATIONS)
            sections->abbreviations = bytes_part(whole.abbreviations, offset, size);
        else if (kind == COLUMN_STRING_OFFSETS)
            sections->string_offsets = bytes_part(whole.string_offsets, offset, size);
        else if (kind == COLUMN_RANGE_LISTS && version == 5)
            sections->range_lists = bytes_part(whole.range_lists, offset, size);
    }
    return true;
}
