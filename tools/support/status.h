/* The command's own exit statuses. */
#ifndef TOOLS_SUPPORT_STATUS_H
#define TOOLS_SUPPORT_STATUS_H

#include <stdbool.h>

/* Of `lockshim check`. */
enum {
    EXIT_FINDING = 66,
    EXIT_STALLED = 67,
};

/* As env(1) uses them. */
enum {
    EXIT_OWN_FAILURE = 125,
    EXIT_CANNOT_RUN = 126,
    EXIT_NOT_FOUND = 127,
};

/* For mistakes on the command line of a subcommand that runs no program. */
#define EXIT_USAGE 2

static inline bool status_means_never_ran(int exit_status)
{
    return exit_status == EXIT_CANNOT_RUN || exit_status == EXIT_NOT_FOUND;
}

#endif
