/* Finds the stack of a blocked thread in another process, from no more than its stack pointer and
 * program counter. */
#ifndef TOOLS_OUTSIDE_UNWIND_H
#define TOOLS_OUTSIDE_UNWIND_H

#include "tools/outside/modules.h"

struct remote_frame {
    uint64_t address;             /* as in a profile: look up the byte before it */
    struct remote_module *module; /* null for code in no file */
};

struct remote_stack {
    struct remote_frame frames[PROFILE_MAX_DEPTH]; /* from the program counter outwards */
    uint32_t depth;                                /* at least 1 */
    bool partial;                                  /* outer frames are missing */
};

/* The thread is not stopped, so the result holds only if it has not run meanwhile: the caller
 * checks that. False, with errno, if its stack cannot be read; there is then just one frame. */
bool unwind(struct modules *modules, pid_t tid, uint64_t sp, uint64_t pc,
            struct remote_stack *stack);

#endif
