/* Where profiles lie. The library writes its files straight into the directory that it is given;
 * `lockshim profile` gives it a new one, DIRECTORY/run-N, so that runs never mix. */
#ifndef TOOLS_REPORT_LOAD_RUNS_H
#define TOOLS_REPORT_LOAD_RUNS_H

#include "tools/support/memory.h"

#include <stdbool.h>

#define DEFAULT_PROFILE_DIRECTORY "lockshim.data"

typedef LIST(const char *) path_list;

bool is_profile_name(const char *path);

/* Creates the next run's directory, and `directory` if need be. Null, with errno, on failure. */
const char *run_create(struct arena *arena, const char *directory);

/* Appends the profile files that `path` stands for: itself if it is no directory; else those of its
 * latest run, or those directly in it if one of them is newer. Returns where they are, or null
 * with errno. */
const char *run_find_files(struct arena *arena, const char *path, path_list *files);

#endif
