/* What can be told about a program before it runs. */
#ifndef TOOLS_LAUNCH_INSPECT_H
#define TOOLS_LAUNCH_INSPECT_H

/* The file that execvp() would run, or null. The caller frees it. */
char *inspect_find(const char *program);

/* Why LD_PRELOAD would have no effect on this file, such as "is statically linked"; or null. */
const char *inspect_obstacle(const char *path);

/* The first library that the file needs with `part` in its name, or null. The caller frees it. */
char *inspect_needed(const char *path, const char *part);

#endif
