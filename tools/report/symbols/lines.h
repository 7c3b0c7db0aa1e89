/* A unit's table of source files and lines. */
#ifndef TOOLS_REPORT_SYMBOLS_LINES_H
#define TOOLS_REPORT_SYMBOLS_LINES_H

#include <elfutils/libdw.h>

struct line_table {
    Dwarf_Files *files;
    size_t file_count;
    Dwarf_Lines *lines; /* by address */
    size_t line_count;
};

/* Empty if the unit has none. It belongs to libdw, which reads it only once. */
struct line_table line_table_of(Dwarf_Die *unit);

/* Null if no line covers the address. */
Dwarf_Line *line_table_find(const struct line_table *table, Dwarf_Addr address);

#endif
