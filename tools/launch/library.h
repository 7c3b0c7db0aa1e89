#ifndef TOOLS_LAUNCH_LIBRARY_H
#define TOOLS_LAUNCH_LIBRARY_H

#include <stdbool.h>

/* The path of the liblockshim.so that belongs to this command, in a form that LD_PRELOAD can hold.
 * Exits with a complaint if there is none. The caller frees it. */
char *library_path(void);

/* From now on that is liblockshim-shake.so, which has the scheduler too. */
void library_use_scheduler(void);

/* Whether it names either. */
bool library_is_ours(const char *path);

#endif
