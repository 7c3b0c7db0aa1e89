/* A .dwp file: the .dwo files of a program, concatenated section by section, with an index. */
#ifndef TOOLS_REPORT_SYMBOLS_PACKAGE_H
#define TOOLS_REPORT_SYMBOLS_PACKAGE_H

#include "tools/report/symbols/sections.h"

/* What naming needs of a .dwo file. */
struct split_sections {
    struct bytes info;
    struct bytes abbreviations;
    struct bytes strings;
    struct bytes string_offsets;
    struct bytes range_lists;
};

/* Narrows the package's whole sections to one unit's. False if it has no unit with this id. */
bool package_select(Elf *package, uint64_t id, struct split_sections *sections);

#endif
