/* Finds the frame of an init call's stack that tells its locks from the program's others. */
#ifndef TOOLS_REPORT_LOAD_ORIGINS_H
#define TOOLS_REPORT_LOAD_ORIGINS_H

#include "tools/report/model.h"

struct resolver;

struct origin {
    const struct stack
        *stack; /* from the function that made the lock; null if its first use says more */
    const struct frame *caller; /* null, unless that function makes different locks for others */
};

struct origin origin_of_init(struct resolver *resolver, uint32_t stack_id);

#endif
