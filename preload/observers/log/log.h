/* LOCKSHIM_LOG: a line for each slow wait, and a summary at exit. */
#ifndef PRELOAD_OBSERVERS_LOG_LOG_H
#define PRELOAD_OBSERVERS_LOG_LOG_H

#include "preload/observers/shared/events.h"

/* It stays off, after a warning, if the log cannot be opened. */
enum interest log_start(const struct settings *settings);
void log_loaded(void);
void log_exiting(void);

void log_wait_end(struct observed_wait *wait, enum outcome outcome, uint64_t ended_ns);
void log_loop(const struct observed_loop *loop);

#endif
