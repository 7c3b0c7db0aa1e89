#ifndef TOOLS_REPORT_LOAD_FINDINGS_H
#define TOOLS_REPORT_LOAD_FINDINGS_H

#include "tools/report/load/resolver.h"

/* Adds the findings that stand: neither withdrawn, nor still only suspected. */
void load_findings(struct resolver *resolver, const struct process *process);

#endif
