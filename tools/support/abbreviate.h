/* Makes phrases with names in them shorter, at the cost of what says least. */
#ifndef TOOLS_SUPPORT_ABBREVIATE_H
#define TOOLS_SUPPORT_ABBREVIATE_H

#include "tools/support/memory.h"

/* Drops namespaces, libraries' versions, and the module after a function, until the text fits.
 * Functions, their classes and source lines stay whole, so it may still be too long. */
const char *abbreviated(struct arena *arena, const char *text, size_t columns);

/* The same; then source lines go, and at last the end. `columns` is 4 or more. */
const char *cut_to_fit(struct arena *arena, const char *text, size_t columns);

#endif
