/* What it takes to start a shimmed program under valgrind, or one built with a sanitizer. */
#ifndef TOOLS_LAUNCH_UNDER_DETECTOR_H
#define TOOLS_LAUNCH_UNDER_DETECTOR_H

/* Complains and exits unless valgrind is installed and has such a tool. */
void valgrind_check(const char *tool);

char *const *valgrind_command(const char *tool, char *const *program);

/* Call it once the library is in LD_PRELOAD. `path` is the program's file, or null. */
void sanitizers_prepare(const char *path);

#endif
