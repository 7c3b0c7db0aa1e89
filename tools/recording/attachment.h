/* Records a process that is already running, by sampling alone. */
#ifndef TOOLS_RECORDING_ATTACHMENT_H
#define TOOLS_RECORDING_ATTACHMENT_H

#include "tools/support/memory.h"

#include <stdint.h>
#include <sys/types.h>

/* Samples it and its descendants into a new run in `directory`, until they have ended, a signal
 * asks us to stop, or `duration_ns` has passed, unless that is 0. Returns the run; or null, after a
 * complaint. */
const char *attachment_record(struct arena *arena, pid_t pid, uint64_t duration_ns,
                              const char *directory);

#endif
