/* Loops that have yielded for long enough to deserve a line. Nothing tells of a loop's end, so each
 * is kept until its thread has another line to write, it has long been silent, or the process
 * exits. */
#ifndef PRELOAD_OBSERVERS_LOG_LOG_LOOPS_H
#define PRELOAD_OBSERVERS_LOG_LOG_LOOPS_H

#include "preload/observers/shared/events.h"

void log_loops_keep(const struct observed_loop *loop);

/* Writes the calling thread's, and those that have had no turn since `silent_since_ns`. */
void log_loops_write(uint64_t silent_since_ns);

#endif
