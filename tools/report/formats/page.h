/* Lines of text that stay within the page's width. */
#ifndef TOOLS_REPORT_FORMATS_PAGE_H
#define TOOLS_REPORT_FORMATS_PAGE_H

#include "tools/report/formats/formats.h"

/* The terminal's width, or 100 for anything else. */
size_t page_columns(const struct output *output);

/* `lead` and then `text`, broken at spaces; further lines are indented as far as `lead` is long. */
void print_wrapped(const struct output *output, const char *lead, const char *text);

/* `lead` and then `text`, abbreviated to fit on the line. If that is not enough it is broken, or in
 * brief output cut. */
void print_fitted(const struct output *output, const char *lead, const char *text);

#endif
