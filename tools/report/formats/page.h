/* Lines of text that stay within the page's width. */
#ifndef TOOLS_REPORT_FORMATS_PAGE_H
#define TOOLS_REPORT_FORMATS_PAGE_H

#include "tools/report/formats/formats.h"

enum {
    PAGE_COLUMNS = 100
};

/* `lead` and then `text`, broken at spaces; further lines are indented as far as `lead` is long. */
void print_wrapped(const struct output *output, const char *lead, const char *text);

/* `lead` and then `text`, shortened to fit on the line. */
void print_fitted(const struct output *output, const char *lead, const char *text);

#endif
