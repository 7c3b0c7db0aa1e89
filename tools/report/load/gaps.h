/* Loads what a directory's profiles do not cover: processes that have none, or have not ended. */
#ifndef TOOLS_REPORT_LOAD_GAPS_H
#define TOOLS_REPORT_LOAD_GAPS_H

#include "tools/report/load/live.h"
#include "tools/report/model.h"

/* After the directory's profiles have been loaded. */
void load_gaps(struct report *report, struct living *living, const char *directory);

/* For a file that was named by itself: warns if its directory knows of processes with no file. */
void warn_of_gaps_beside(struct report *report, const char *file);

#endif
