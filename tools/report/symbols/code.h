/* What a binary's machine code and unwind tables say, with symbols or without. */
#ifndef TOOLS_REPORT_SYMBOLS_CODE_H
#define TOOLS_REPORT_SYMBOLS_CODE_H

#include "tools/report/symbols/binary.h"

/* The function of this file that the instruction before `return_address` calls directly, if any. */
const struct symbol *binary_callee(const struct binary *binary, uint64_t return_address);

/* Whether the function that holds the address is short enough to be a mere wrapper. */
bool code_is_small_function(const struct binary *binary, uint64_t address);

#endif
