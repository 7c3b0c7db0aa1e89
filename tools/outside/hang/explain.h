/* lockshim check --pid: explains a hang that has already happened. */
#ifndef TOOLS_OUTSIDE_HANG_EXPLAIN_H
#define TOOLS_OUTSIDE_HANG_EXPLAIN_H

#include <stdbool.h>
#include <sys/types.h>

struct hang_request {
    pid_t pid;
    const char *format;          /* null for text */
    const char *debug_directory; /* may be null */
    bool is_strict;
};

/* Prints to stdout, and returns the exit status. */
int explain_hang(const struct hang_request *request);

#endif
