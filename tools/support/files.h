#ifndef TOOLS_SUPPORT_FILES_H
#define TOOLS_SUPPORT_FILES_H

#include "tools/support/memory.h"

#include <stdbool.h>

typedef LIST(const char *) path_list;

/* "." if the path names none. */
const char *directory_of(struct arena *arena, const char *path);

/* As mkdir -p. False, with errno, on failure. */
bool make_directories(struct arena *arena, const char *path);

/* Opens a regular file for reading. Anything else is left unopened, since opening a FIFO blocks and
 * opening a device can act on it: the result is then -1 with errno EMEDIUMTYPE. */
int open_regular(const char *path);

/* strerror, with words for open_regular's own error. */
const char *open_error(int error);

#endif
