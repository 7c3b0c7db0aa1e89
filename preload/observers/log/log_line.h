/* The line for one wait. */
#ifndef PRELOAD_OBSERVERS_LOG_LOG_LINE_H
#define PRELOAD_OBSERVERS_LOG_LOG_LINE_H

#include "compat/thread.h"
#include "preload/observers/shared/events.h"

struct logged_wait {
    struct call call;
    enum outcome outcome;
    bool held_back;
    bool gave_way;
    pid_t holder;
    uint64_t waited_ns;
    uint64_t ended_unix_ns;
    pid_t tid;
    char thread_name[THREAD_NAME_BYTES];
};

void log_line_write(const struct logged_wait *wait);

#endif
