#ifndef TOOLS_REPORT_FORMATS_TEXT_FINDING_H
#define TOOLS_REPORT_FORMATS_TEXT_FINDING_H

#include "tools/report/formats/formats.h"

/* A headline after `lead`, then each thread with what it did and where. */
void print_finding(const struct output *output, const struct finding *finding, const char *lead);

#endif
