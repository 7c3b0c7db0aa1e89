#ifndef TOOLS_REPORT_SYMBOLS_DEMANGLE_H
#define TOOLS_REPORT_SYMBOLS_DEMANGLE_H

#include "tools/support/memory.h"

#include <stdbool.h>

bool is_mangled(const char *symbol);

/* The printable name that the source gave a symbol: demangled, and without what compilers append
 * (".part.0", "@@GLIBC_2.2.5"). */
const char *demangled(struct arena *arena, const char *symbol);

/* Without return type, template arguments and parameters: "Cache::get". */
const char *without_signature(struct arena *arena, const char *name);

/* What reports and rules call a variable. */
const char *variable_name(struct arena *arena, const char *symbol);

#endif
