/* Starts a program under the shim. */
#ifndef TOOLS_LAUNCH_LAUNCH_H
#define TOOLS_LAUNCH_LAUNCH_H

#include "preload/settings/settings.h"
#include "tools/support/options.h"

#include <sys/types.h>

/* A subcommand's flags (either list may be null) plus --valgrind, which the functions below obey.
 */
const struct flag *launch_flags(const struct flag *own, const struct flag *more);

/* Puts the library in LD_PRELOAD, makes the settings' paths absolute, so that children in other
 * directories agree on them, and says so if the shim will have no effect on `program`. */
void launch_prepare(const char *program, const struct settings *settings);

/* LD_PRELOAD without any copy of the library, each entry ended by a colon. The caller frees it. */
char *launch_other_preloads(void);

/* Replaces this process. If that fails it complains and exits with 126 or 127. */
_Noreturn void launch_replace(char *const *argv);

/* Runs it as a child, to which signals sent to this process are passed on until launch_wait(). */
pid_t launch_child(char *const *argv);

/* Whether SIGTERM was among them. */
bool launch_passed_on_termination(void);

/* The child stays a zombie, so its id is not reused before it is waited for. */
bool launch_has_ended(pid_t child);
void launch_await_end(pid_t child);

/* Returns the child's wait status. */
int launch_wait(pid_t child);

/* Whether the child said, as launch_replace() does, that the program could not be started. */
bool launch_never_ran(int wait_status);

/* Ends this process as the child ended: with its exit status, or by its signal. */
_Noreturn void launch_end_like(int wait_status);

#endif
