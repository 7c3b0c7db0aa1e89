/* With -gsplit-dwarf a binary keeps only a skeleton of each unit, with its lines and addresses. The
 * functions, and what was inlined into them, are in a .dwo file or a .dwp package. */
#ifndef TOOLS_REPORT_SYMBOLS_SPLIT_H
#define TOOLS_REPORT_SYMBOLS_SPLIT_H

#include "tools/report/symbols/binary.h"
#include "tools/report/symbols/sections.h"

struct split_unit {
    Dwarf_Die die;
    Dwarf_Addr base_address; /* the skeleton's */
    struct bytes range_lists;
    uint64_t range_table; /* where in those the offsets of the lists are */
    uint8_t offset_size;
    Dwarf_Half version;
};

bool is_skeleton(Dwarf_Die *unit);

/* The other half of a skeleton. Or null, and then the binary has a debug_problem. */
struct split_unit *split_unit_open(struct binary *binary, Dwarf_Die *skeleton);

/* Stands in for dwarf_ranges(), which does not know the unit's skeleton. */
ptrdiff_t split_ranges(const struct split_unit *unit, Dwarf_Die *die, ptrdiff_t at,
                       Dwarf_Addr *base, struct range *range);

#endif
