/* Many locks yield a few times before they sleep. Such a loop is counted with the futex that
 * follows it, which says more of what the thread is waiting for. */
#ifndef TOOLS_REPORT_LOAD_SPINS_H
#define TOOLS_REPORT_LOAD_SPINS_H

#include "tools/report/model.h"

/* The stacks are whole. */
void spins_note_futex(struct map *futexes, const struct stack *stack, struct lock *row);

/* The row of the futex that a yield loop leads up to, or null. `what` is the loop's, or null. */
struct lock *spins_futex_after(const struct map *futexes, const struct stack *stack,
                               const char *what);

#endif
