/* Finds which lock of one run became which of the other. */
#ifndef TOOLS_REPORT_DIFF_MATCH_H
#define TOOLS_REPORT_DIFF_MATCH_H

#include "tools/report/diff/comparison.h"

/* Makes the `changes`, each with its `locks`, `match`, kind and names. Every lock is in one. */
void match_locks(struct comparison *comparison);

#endif
