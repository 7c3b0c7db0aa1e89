#ifndef TOOLS_REPORT_CLASSES_PATTERN_H
#define TOOLS_REPORT_CLASSES_PATTERN_H

#include <stdbool.h>

/* Whether all of `text` fits one of the alternatives in "malloc|int_*". Null fits nothing. */
bool fits(const char *pattern, const char *text);

/* "malloc" for "__GI___malloc": glibc has several such names for most functions. */
const char *plain_name(const char *function);

#endif
