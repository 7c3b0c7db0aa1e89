/* The table that ends the log. It counts every wait, also those below the threshold. */
#ifndef PRELOAD_OBSERVERS_LOG_LOG_SUMMARY_H
#define PRELOAD_OBSERVERS_LOG_LOG_SUMMARY_H

#include "preload/observers/shared/events.h"

/* Unless `told_ns` is 0, this is a wait that has gone on since that much of it was added. */
void log_summary_add(const struct call *call, uint64_t waited_ns, uint64_t told_ns);
void log_summary_count_held_back(bool gave_way);

void log_summary_write(void);

#endif
