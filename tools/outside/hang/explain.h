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

struct symboliser;

/* For `lockshim check`, of a process that it runs. Takes 1.5 s, and prints to stderr if every
 * thread waits. True if nothing can wake them. */
bool explain_stall(pid_t pid, struct symboliser *symboliser);

#endif
