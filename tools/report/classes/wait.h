#ifndef TOOLS_REPORT_CLASSES_WAIT_H
#define TOOLS_REPORT_CLASSES_WAIT_H

#include "tools/report/model.h"

/* All that a wait can be classed by. */
struct wait {
    const struct profile_object *object;
    bool saw_wakes;            /* or else the object's counts of them mean nothing */
    const char *variable;      /* that holds the word, or the name it was given, or null */
    const struct stack *stack; /* whole: with its wrappers */
    struct map *memory;        /* of what was read from code, for the next wait */
};

#endif
