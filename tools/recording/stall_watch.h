/* Looks from outside for a process of the run in which every thread waits, with nobody left to wake
 * them. Only the kernel knows all of a process's threads, so the library cannot tell. */
#ifndef TOOLS_RECORDING_STALL_WATCH_H
#define TOOLS_RECORDING_STALL_WATCH_H

#include "tools/recording/check_watch.h"

/* Call it often: it keeps its own pace. It prints a stall, and counts it in `watch`. */
void stall_watch_look(struct check_watch *watch);

#endif
