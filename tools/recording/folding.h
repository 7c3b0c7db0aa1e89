/* Turns what a finished run left in its annex into ordinary profile files. */
#ifndef TOOLS_RECORDING_FOLDING_H
#define TOOLS_RECORDING_FOLDING_H

#include "tools/recording/keeper.h"

/* Only once no process has the annex. It is removed, or cut down to its notes if it has any. On
 * failure it stays, and a report reads it as it is. */
void fold_annex(const struct keeper *keeper, const char *run);

#endif
