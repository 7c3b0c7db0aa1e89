/* Says which names and lines a report lacks, and how to get them. */
#ifndef TOOLS_REPORT_MISSING_NAMES_H
#define TOOLS_REPORT_MISSING_NAMES_H

#include "tools/report/summary.h"

void note_missing_names(struct arena *arena, const struct report *report, sentence_list *notes);

#endif
