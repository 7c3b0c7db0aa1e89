/* Ties running processes to their profile files. */
#ifndef TOOLS_REPORT_LOAD_LIVE_H
#define TOOLS_REPORT_LOAD_LIVE_H

#include "tools/support/memory.h"

#include <stdbool.h>
#include <stdint.h>

/* The path of the profile that a process has mapped. Otherwise null, with errno ENODATA if it has
 * none. */
const char *profile_of_process(struct arena *arena, uint32_t pid);

/* Goes by the mapping, which a reused pid, an exec or a copy of the file does not have. */
bool is_being_written(int file, uint32_t pid);

#endif
