/* From an address to functions, files and lines, through DWARF. */
#ifndef TOOLS_REPORT_SYMBOLS_SOURCE_H
#define TOOLS_REPORT_SYMBOLS_SOURCE_H

#include "tools/report/symbols/binary.h"

enum {
    MOST_INLINED = 64
};

/* The strings belong to the binary, may be null, and are not yet printable. */
struct source_place {
    const char *function; /* mangled, where DWARF has that */
    const char *file;
    unsigned line;
};

/* Gives the function that holds the address and then those inlined into it, outermost first.
 * Returns how many: at least one, which is empty if nothing is known. */
size_t source_places(struct binary *binary, uint64_t address,
                     struct source_place places[static MOST_INLINED]);

#endif
