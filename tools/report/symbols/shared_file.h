/* dwz moves what several binaries have in common, such as most names, to one shared file. */
#ifndef TOOLS_REPORT_SYMBOLS_SHARED_FILE_H
#define TOOLS_REPORT_SYMBOLS_SHARED_FILE_H

#include "tools/report/symbols/binary.h"

/* False, with a debug_problem, if the binary's DWARF needs such a file and has to do without. */
bool shared_file_attach(struct binary *binary);

#endif
