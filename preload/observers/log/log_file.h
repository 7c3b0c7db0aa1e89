/* Where log lines go. Each is one write, so lines of different threads and processes do not mix. */
#ifndef PRELOAD_OBSERVERS_LOG_LOG_FILE_H
#define PRELOAD_OBSERVERS_LOG_LOG_FILE_H

#include "preload/support/text.h"

#include <stdbool.h>

#define LOG_LINE_SIZE 640

/* `destination` is "stderr" or a path. False, after a warning, if it cannot be opened. */
bool log_file_start(const char *destination);
void log_file_loaded(void);

/* Ends the line and writes it. Trouble costs the line and, the first time, a warning. */
void log_file_write(struct text *line);

uint64_t log_file_lines_lost(void);

#endif
