/* Says what a report could not see. */
#ifndef TOOLS_REPORT_COVERAGE_H
#define TOOLS_REPORT_COVERAGE_H

#include "tools/report/summary.h"

/* Whether every process was recorded, to its end. */
bool coverage_is_complete(const struct report *report);

/* Appends a sentence for each gap. `done` is what was not done to a process: "recorded". */
void coverage_describe(struct arena *arena, const struct report *report, const char *done,
                       sentence_list *sentences);

/* The same sentences, on stderr. */
void coverage_complain(struct report *report, const char *done);

#endif
