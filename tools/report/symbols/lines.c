#include "tools/report/symbols/lines.h"

#include <dwarf.h>
#include <stdbool.h>

struct line_table line_table_of(Dwarf_Die *unit)
{
    struct line_table table = {0};
    Dwarf_Attribute attribute;
    Dwarf_Word offset = 0;
    Dwarf_Off next = 0;
    Dwarf_CU *owner = unit->cu;
    if (dwarf_getsrclines(unit, &table.lines, &table.line_count) == 0 &&
        dwarf_getsrcfiles(unit, &table.files, &table.file_count) == 0)
        return table;
    /* libdw takes a skeleton of DWARF 4 with children (-fsplit-dwarf-inlining) for a .dwo unit. */
    if (dwarf_formudata(dwarf_attr(unit, DW_AT_stmt_list, &attribute), &offset) == 0 &&
        dwarf_next_lines(dwarf_cu_getdwarf(owner), offset, &next, &owner, &table.files,
                         &table.file_count, &table.lines, &table.line_count) == 0)
        return table;
    return (struct line_table){0};
}

Dwarf_Line *line_table_find(const struct line_table *table, Dwarf_Addr address)
{
    size_t low = 0;
    for (size_t high = table->line_count; low < high;) {
        const size_t middle = low + (high - low) / 2;
        Dwarf_Addr start = 0;
        dwarf_lineaddr(dwarf_onesrcline(table->lines, middle), &start);
        if (start <= address)
            low = middle + 1;
        else
            high = middle;
    }
    Dwarf_Line *line = low ? dwarf_onesrcline(table->lines, low - 1) : NULL;
    bool is_gap = true;
    dwarf_lineendsequence(line, &is_gap);
    return is_gap ? NULL : line;
}
