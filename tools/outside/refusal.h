/* Says why a process cannot be looked into. */
#ifndef TOOLS_OUTSIDE_REFUSAL_H
#define TOOLS_OUTSIDE_REFUSAL_H

#include "tools/support/memory.h"

#include <sys/types.h>

/* Tries what sampling needs: a thread's `syscall` file, and the memory. Null if both can be read.
 * Otherwise the cause and the cure, as one sentence without a full stop, which starts with
 * "process PID" or "there is no process PID". */
const char *refusal_of(struct arena *arena, pid_t pid);

#endif
