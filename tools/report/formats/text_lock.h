#ifndef TOOLS_REPORT_FORMATS_TEXT_LOCK_H
#define TOOLS_REPORT_FORMATS_TEXT_LOCK_H

#include "tools/report/formats/formats.h"

/* The text report's paragraph on one lock: its figures, who made threads wait, and who waited. */
void print_lock_details(const struct output *output, const struct lock *lock, const char *lead);

#endif
