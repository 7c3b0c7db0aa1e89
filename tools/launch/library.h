#ifndef TOOLS_LAUNCH_LIBRARY_H
#define TOOLS_LAUNCH_LIBRARY_H

/* The path of the liblockshim.so that belongs to this command, in a form that LD_PRELOAD can hold.
 * Exits with a complaint if there is none. The caller frees it. */
char *library_path(void);

#endif
