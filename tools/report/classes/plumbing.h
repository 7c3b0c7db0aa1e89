/* The frames between a program's call and the wait that it leads to. */
#ifndef TOOLS_REPORT_CLASSES_PLUMBING_H
#define TOOLS_REPORT_CLASSES_PLUMBING_H

#include "tools/report/model.h"

/* How many of the innermost frames belong to runtimes and lock libraries. */
size_t plumbing_depth(const struct stack *stack);

/* How many belong to the C library. A stack that the shim recorded begins outside it. */
size_t libc_depth(const struct stack *stack);

/* Whether a variable is such a library's own, so that its name would tell the user nothing. */
bool is_plumbing_variable(const struct module *module, const char *variable);

#endif
