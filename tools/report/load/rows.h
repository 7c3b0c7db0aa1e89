/* Finds the report's row for a wait. One object may have several: the same futex serves Abseil's
 * Mutex and its CondVar. */
#ifndef TOOLS_REPORT_LOAD_ROWS_H
#define TOOLS_REPORT_LOAD_ROWS_H

#include "tools/report/load/resolver.h"

/* Null for an unknown object. Ask for futexes before yield loops (spins.h). */
struct lock *row_for_wait(struct resolver *resolver, uint32_t object, uint32_t stack);

/* A waiter's or waker's stack as that row shows it: from the program's own first frame. */
const struct stack *stack_in_row(struct resolver *resolver, const struct lock *row, uint32_t stack);

#endif
