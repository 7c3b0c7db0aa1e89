/* Adds the glimpses of one sampled profile to the report. */
#ifndef TOOLS_REPORT_LOAD_GLIMPSES_H
#define TOOLS_REPORT_LOAD_GLIMPSES_H

#include "tools/report/load/sampled.h"

void load_glimpses(const struct sampled *sampled);

#endif
