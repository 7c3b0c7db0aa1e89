/* Which of the system's packages has a binary's debug symbols. */
#ifndef TOOLS_REPORT_SYMBOLS_DEBUG_PACKAGE_H
#define TOOLS_REPORT_SYMBOLS_DEBUG_PACKAGE_H

#include "tools/report/model.h"

/* It searches at the first call for each module, which must have a binary. */
struct debug_package debug_package_of(const struct module *module);

#endif
