/* Reads a run's output. */
#ifndef TOOLS_COMPARE_METRIC_H
#define TOOLS_COMPARE_METRIC_H

#include "tools/support/memory.h"

#include <regex.h>
#include <stdio.h>

/* An extended regular expression, in which \d is also a digit. Exits after a complaint. */
void metric_compile(struct arena *arena, regex_t *pattern, const char *expression);

/* The first number in the last match, or in its first group. Returns null, or why there is none. */
const char *metric_read(const regex_t *pattern, FILE *output, double *figure);

/* The last line that is not blank, made printable. */
const char *last_line_of(struct arena *arena, FILE *output);

#endif
