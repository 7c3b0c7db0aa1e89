/* Names stacks and waits as a report would, by making a profile of them in memory. */
#ifndef TOOLS_OUTSIDE_HANG_NAMES_H
#define TOOLS_OUTSIDE_HANG_NAMES_H

#include "tools/outside/hang/hang.h"
#include "tools/report/symbols/symboliser.h"

/* Sets each thread's `name`, `whole_stack` and `stack`. */
void name_stacks(struct hang *hang, struct symboliser *symboliser);

/* Sets `lock` and `retakes`, and cuts `stack` down to the program's own frames. */
void name_waits(struct hang *hang, struct symboliser *symboliser);

#endif
