/* Writes and finds the names that are kept beside a run's profiles (see symbols/kept.h). */
#ifndef TOOLS_REPORT_LOAD_KEEP_NAMES_H
#define TOOLS_REPORT_LOAD_KEEP_NAMES_H

#include "tools/report/load/load.h"

/* Lets the symboliser fall back on the directory's names. False after a warning in the report. */
bool recall_names(const struct loader *loader, const char *directory);

/* Stores a name for every address in the directory's profiles. False, with errno, on failure. */
bool keep_names(const struct loader *loader, const char *directory);

#endif
