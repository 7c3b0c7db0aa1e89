#ifndef TOOLS_OUTSIDE_HANG_VERDICT_H
#define TOOLS_OUTSIDE_HANG_VERDICT_H

#include "tools/outside/hang/hang.h"

/* After the first look: whether the process would count as hung if nothing moved. */
bool looks_hung(const struct hang *hang);

/* After the second: adds the findings, and sets the verdict with its words. */
void judge_hang(struct hang *hang);

#endif
