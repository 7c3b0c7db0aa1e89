#ifndef TOOLS_REPORT_SYMBOLS_DEBUG_FILE_H
#define TOOLS_REPORT_SYMBOLS_DEBUG_FILE_H

#include "tools/report/symbols/binary.h"

/* Opens a binary's separate debug file, looking where gdb does, or returns -1. `link` (which may be
 * null) and `crc` come from its .gnu_debuglink section. */
int debug_file_open(const struct binary *binary, const char *link, uint32_t crc);

#endif
