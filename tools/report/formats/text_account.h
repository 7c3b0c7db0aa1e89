/* The account of the threads' time, as a table. */
#ifndef TOOLS_REPORT_FORMATS_TEXT_ACCOUNT_H
#define TOOLS_REPORT_FORMATS_TEXT_ACCOUNT_H

#include "tools/report/formats/formats.h"

void print_account(const struct output *output, const struct report *report);

#endif
