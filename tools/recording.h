/* What the commands that record a run do before and after it. */
#ifndef TOOLS_RECORDING_H
#define TOOLS_RECORDING_H

#include "preload/settings/settings.h"
#include "tools/report/load/runs.h"

#include <sys/types.h>

/* Before launch_prepare(): the program is to record into `run`, on its usual algorithms. */
void recording_prepare(struct settings *settings, const char *run);

/* As soon as the child has ended. Returns how many files the run has. */
size_t recording_finish(struct arena *arena, const char *run, pid_t child);

#endif
