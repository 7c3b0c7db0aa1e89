/* The CPU time that contention takes outside the waits: in wakers' system calls, in attempts that
 * fail at once, and in cold caches. To the sampler it looks like work. */
#ifndef TOOLS_REPORT_GAIN_COST_H
#define TOOLS_REPORT_GAIN_COST_H

#include "tools/report/model.h"

/* An estimate for each of the report's locks, which errs on the high side. */
void cost_estimate(struct report *report);

#endif
