/* What the machine code around a frame gives away, for files that have lost their symbols. */
#ifndef TOOLS_REPORT_CLASSES_CODE_H
#define TOOLS_REPORT_CLASSES_CODE_H

#include "tools/report/model.h"

/* The symbol, as the file spells it, that the frame is calling; or null. It names a function that
 * is missing from the stack because it jumped on to another, as sem_wait does. */
const char *code_callee(const struct frame *frame);

/* Whether the frame's function has a call of `symbol`; or, if that is null, any direct call. */
bool code_calls(const struct frame *frame, const char *symbol);

/* Whether the frame's function has these four bytes, as x86 code has its constants. */
bool code_has_constant(const struct frame *frame, uint32_t constant);
bool code_shows_constants(const struct frame *frame);

/* Whether the frame's file has that section, with the text in it. */
bool file_has_text(const struct frame *frame, const char *section, const char *text);

#endif
