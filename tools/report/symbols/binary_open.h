/* Opens a binary, together with whichever files hold its debug information. */
#ifndef TOOLS_REPORT_SYMBOLS_BINARY_OPEN_H
#define TOOLS_REPORT_SYMBOLS_BINARY_OPEN_H

#include "tools/report/symbols/binary.h"

/* Takes over the descriptor. Returns null if it is no ELF file. */
struct binary *binary_open(struct arena *arena, int file, const char *path,
                           const char *debug_directory);
void binary_close(struct binary *binary);

#endif
