#ifndef TOOLS_OUTSIDE_HANG_LOOK_H
#define TOOLS_OUTSIDE_HANG_LOOK_H

#include "tools/outside/hang/hang.h"

/* Reads each thread's call and stack. False if the process has gone, or refuses. */
bool look_at_threads(struct hang *hang);

/* Reads what each waits for, and who holds that. Until look_again(), all that are blocked count as
 * standing still. */
void look_at_holders(struct hang *hang);

/* Takes `stood_still` from those that have run since. False if the process has gone. */
bool look_again(struct hang *hang);

#endif
