#ifndef TOOLS_REPORT_SYMBOLS_DEBUG_FILE_H
#define TOOLS_REPORT_SYMBOLS_DEBUG_FILE_H

#include "tools/report/symbols/binary.h"

/* Opens a binary's separate debug file, looking where gdb does, or returns -1. `link` (which may be
 * null) and `crc` come from its .gnu_debuglink section. */
int debug_file_open(const struct binary *binary, const char *link, uint32_t crc);

/* For a binary that is gone or replaced: a copy of it, or else its debug file, from the same places
 * and with this build id. Or -1. */
int debug_file_open_stand_in(const char *path, struct build_id id, const char *debug_directory);

#endif
