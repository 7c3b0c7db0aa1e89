/* --save-claims: turns findings into claims. */
#ifndef TOOLS_SAVE_CLAIMS_H
#define TOOLS_SAVE_CLAIMS_H

#include "tools/report/model.h"

#define SAVE_CLAIMS_HELP "add the claims behind each cycle to FILE, for --avoid"

/* Adds those that the file lacks, and says what it did. With a null report it only makes sure that
 * it could. Complains and returns false on failure. */
bool claims_save(const char *path, const struct report *report);

#endif
