/* One ELF file with its symbols and debug information. Addresses are the file's own, without the
 * bias of any process. Only regular files are read. */
#ifndef TOOLS_REPORT_SYMBOLS_BINARY_H
#define TOOLS_REPORT_SYMBOLS_BINARY_H

#include "tools/report/symbols/ranges.h"
#include "tools/support/map.h"

#include <elfutils/libdwfl.h>
#include <stdbool.h>

struct build_id {
    const uint8_t *bytes;
    size_t size; /* 0 if there is none */
};

struct symbol {
    const char *name; /* as in the file: mangled, and not yet printable */
    uint64_t address;
    bool is_function;
};

struct binary {
    struct arena *arena;
    const char *path;
    const char *debug_directory; /* searched before /usr/lib/debug; may be null */
    const char *debug_path;      /* of the file that has the DWARF, if any has */
    const char *debug_problem;   /* see binary_lacks() */
    Dwfl *session;
    Dwfl_Module *module;
    struct build_id build_id;
    bool has_symbol_table; /* more than the exported symbols */
    range_list symbols;    /* owned by struct symbol */
    Dwarf *dwarf;          /* null without debug information */
    Dwarf_Addr dwarf_bias;
    bool lacks_shared_file; /* so the DWARF has lines but no names */
    struct map companions_by_path;
    LIST(Elf *) companions;
    LIST(Dwarf *) joined; /* from their sections */
    range_list units;     /* filled by source.c at the first look-up */
    bool units_indexed;
    const struct debug_package *debug_package; /* null until it is asked for */
};

/* Another ELF file, which stays open as long as the binary. Or null. */
Elf *binary_companion(struct binary *binary, const char *path);

/* Notes that debug information exists but cannot be used. `reason` completes a sentence that starts
 * with the path, and gives the cure. The first such sentence is kept, and is printable. */
void binary_lacks(struct binary *binary, const char *path, const char *reason);

/* `elf` may be null. */
struct build_id build_id_of(Elf *elf);

/* Compares as many bytes as a profile has room for. */
bool same_build(struct build_id a, struct build_id b);

const struct symbol *binary_symbol_at(const struct binary *binary, uint64_t address);

bool binary_imports(const struct binary *binary, const char *name);

#endif
