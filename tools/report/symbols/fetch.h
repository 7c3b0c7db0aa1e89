/* Debug files from the debuginfod servers that DEBUGINFOD_URLS names. Nothing else in lockshim
 * uses the network, and without that variable the client library is not even loaded. */
#ifndef TOOLS_REPORT_SYMBOLS_FETCH_H
#define TOOLS_REPORT_SYMBOLS_FETCH_H

#include "tools/report/symbols/binary.h"

/* The path of the file in debuginfod's cache, or null. The caller checks its build id. */
const char *fetch_debug_file(struct arena *arena, struct build_id id);

/* Null if no server is named. Else why a file may not have come, as a sentence. */
const char *fetch_problem(void);

/* Shows no progress from now on: the terminal is in other use. */
void fetch_quietly(void);

#endif
