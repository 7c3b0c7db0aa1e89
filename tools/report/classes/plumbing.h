/* The frames between a program's call and the wait that it leads to. */
#ifndef TOOLS_REPORT_CLASSES_PLUMBING_H
#define TOOLS_REPORT_CLASSES_PLUMBING_H

#include "tools/report/model.h"

/* How many of the innermost frames belong to runtimes and lock libraries. */
size_t plumbing_depth(const struct stack *stack);

#endif
