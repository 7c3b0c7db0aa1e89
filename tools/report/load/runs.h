/* Where profiles lie. The library writes its files straight into the directory that it is given;
 * `lockshim profile` gives it a new one, DIRECTORY/run-N, so that runs never mix. */
#ifndef TOOLS_REPORT_LOAD_RUNS_H
#define TOOLS_REPORT_LOAD_RUNS_H

#include "tools/support/files.h"

#include <stdbool.h>

#define DEFAULT_PROFILE_DIRECTORY "lockshim.data"

bool is_profile_name(const char *path);

/* Creates the next run's directory, and `directory` if need be. Null, with errno, on failure. */
const char *run_create(struct arena *arena, const char *directory);

/* The directory that `directory` stands for: its latest run, or itself if one of its own files is
 * newer. Null, with errno, if it cannot be read. */
const char *run_choose(struct arena *arena, const char *directory);

/* The profile files directly in it, in order. */
path_list run_own_files(struct arena *arena, const char *directory);

/* The same, and then the profiles in its annexes. */
path_list run_profiles(struct arena *arena, const char *directory);

/* The files in it that the sampler wrote, which are in neither of those lists. */
path_list run_samples(struct arena *arena, const char *directory);

#endif
