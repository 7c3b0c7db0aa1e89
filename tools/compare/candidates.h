/* From the flags' comma lists to the candidates. */
#ifndef TOOLS_COMPARE_CANDIDATES_H
#define TOOLS_COMPARE_CANDIDATES_H

#include "tools/compare/comparison.h"
#include "tools/support/options.h"

enum {
    LIST_FLAG_COUNT = PRIMITIVE_COUNT + 3
};

/* Fills in LIST_FLAG_COUNT flags, which take the place of settings. */
void candidates_flags(struct flag *flags);

/* Once the flags are parsed. Exits after a complaint about a list. */
void candidates_make(struct comparison *comparison, const struct settings *common);

/* The `lockshim run` command that applies a candidate, quoted for a shell. */
const char *candidate_command(struct comparison *comparison, const struct candidate *candidate);
const char *quoted_program(struct comparison *comparison);

#endif
