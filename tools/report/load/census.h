/* Finds the living processes that record into a directory, and their descendants.
 *
 * A command does not adopt its orphans to know them, since programs tell by getppid() that their
 * parent has died. The annex's lock says whether there are any, and /proc says which. */
#ifndef TOOLS_REPORT_LOAD_CENSUS_H
#define TOOLS_REPORT_LOAD_CENSUS_H

#include "tools/support/memory.h"

#include <stdbool.h>
#include <stdint.h>

struct member {
    uint32_t pid;
    uint32_t own_pid; /* in its own namespace */
    uint32_t parent;
    uint64_t started_unix_ns; /* up to 10 ms early */
    uint64_t started_ticks;
    bool is_certain; /* else only its pid and age suggest it, and it must get no signal */
    const char *command;
};

struct census {
    bool any; /* there may be some that /proc does not show */
    LIST(struct member) members;
};

/* What a command knows of its own run. */
struct own_run {
    const char *annex; /* a path to it that holds even if the directory is removed */
    uint32_t child;    /* 0 once it has been waited for */
};

/* `own` is null for somebody else's directory. */
struct census census_take(struct arena *arena, const char *directory, const struct own_run *own);

/* The same as its `any`, but quick for as long as that is true. */
bool census_finds_any(const struct own_run *own);

/* Whether a process bears the mark of the run with that annex. Any thread may ask. */
bool census_recognises(const char *path, uint32_t pid);

/* Whether that process, with that start in /proc/PID/stat, is running. */
bool census_has(uint32_t pid, uint64_t started_ticks);

#endif
