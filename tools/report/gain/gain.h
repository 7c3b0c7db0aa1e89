/* What fixing a lock would gain. docs/gain.md has the method. */
#ifndef TOOLS_REPORT_GAIN_GAIN_H
#define TOOLS_REPORT_GAIN_GAIN_H

#include "tools/report/model.h"

/* The share of the waiting from which a holder that was off its CPU is worth a word. */
#define HOLDER_OFF_CPU 0.4

/* Sets the `gain` of the report and of its locks, once it is finished. */
void gain_estimate(struct report *report);

/* True unless it is known that there is next to nothing to gain. */
bool gain_is_possible(const struct gain *gain);

/* The number of cores at which its busiest object would be held all the time; 0 if unknown. */
double core_limit_of(const struct lock *lock);

#endif
