/* Where the files that hold a binary's debug information are looked for. */
#ifndef TOOLS_REPORT_SYMBOLS_DEBUG_FILE_H
#define TOOLS_REPORT_SYMBOLS_DEBUG_FILE_H

#include "tools/report/symbols/binary.h"

typedef LIST(const char *) candidate_list;

/* Opens a binary's separate debug file, looking where gdb does and then asking debuginfod, or
 * returns -1. `link` (which may be null) and `crc` come from its .gnu_debuglink section. */
int debug_file_open(const struct binary *binary, const char *link, uint32_t crc);

/* For a binary that is gone or replaced: a copy of it, or else its debug file, from the same places
 * and with this build id. Or -1. */
int debug_file_open_stand_in(const char *path, struct build_id id, const char *debug_directory);

/* These append the paths at which to look: for a file with this build id; for the binary's .dwp;
 * and for a file that was at `recorded` when the binary was built. */
void debug_file_list_by_id(struct arena *arena, const struct binary *binary, struct build_id id,
                           candidate_list *paths);
void debug_file_list_packages(struct arena *arena, const struct binary *binary,
                              candidate_list *paths);
void debug_file_list_moved(struct arena *arena, const struct binary *binary, const char *recorded,
                           candidate_list *paths);

#endif
