#ifndef TOOLS_REPORT_LOAD_ESTIMATES_H
#define TOOLS_REPORT_LOAD_ESTIMATES_H

#include "tools/report/model.h"

/* Scales sampled sites so that each lock's waiters add up to its totals, and its holders to no
 * more. For when all is loaded, before report_finish(). */
void fit_estimates(struct report *report);

#endif
