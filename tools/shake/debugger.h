#ifndef TOOLS_SHAKE_DEBUGGER_H
#define TOOLS_SHAKE_DEBUGGER_H

#include <stdbool.h>

/* Whether the command line is gdb's own. */
bool debugger_is_named(char *const *program);

/* Replaces this process with gdb, which runs the program, and not itself, under the schedule in
 * LOCKSHIM_SHAKE. After launch_prepare(). */
_Noreturn void debugger_replace(char *const *program);

/* Keeps valgrind, should the program run under it, from explaining the breakpoints. */
void debugger_prepare_valgrind(void);

#endif
