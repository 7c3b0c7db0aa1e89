/* Why the threads do not scale, or that locks are not why, or what could not be seen. */
#ifndef TOOLS_REPORT_VERDICT_H
#define TOOLS_REPORT_VERDICT_H

#include "tools/report/summary.h"

void judge(struct arena *arena, const struct report *report, sentence_list *verdict);

#endif
