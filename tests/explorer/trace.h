/* The step-by-step account that a replay prints. */
#ifndef TESTS_EXPLORER_TRACE_H
#define TESTS_EXPLORER_TRACE_H

#include <stdbool.h>

extern bool tracing;

#define TRACE(...) (tracing ? trace_line(__VA_ARGS__) : (void)0)

void trace_line(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* Valid until the next call. */
const char *trace_name(const void *address);

#endif
