#ifndef TOOLS_RULES_NEEDED_H
#define TOOLS_RULES_NEEDED_H

#include "tools/report/load/runs.h"

/* Appends the libraries that a program starts with, as this command's own loader finds them. None
 * of the program's code runs. */
void list_needed(struct arena *arena, const char *program, path_list *paths);

#endif
