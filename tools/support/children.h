/* A shell knows the pid of what it started, which is often a wrapper around the program. */
#ifndef TOOLS_SUPPORT_CHILDREN_H
#define TOOLS_SUPPORT_CHILDREN_H

#include <stdbool.h>
#include <sys/types.h>

enum fitness {
    UNFIT,
    FIT,
    HIDDEN /* another user's process, which may be either */
};

struct wanted_process {
    enum fitness (*judge)(pid_t pid);
    /* Whether any unfit process stands for its descendant, or only a known wrapper. */
    bool behind_any_parent;
};

/* The process that `pid` stands for: itself, if it is fit and no wrapper, or if nothing fit is
 * below it; else the topmost fit descendant, which is pointed out. 0, after a complaint, if in
 * doubt. */
pid_t program_behind(pid_t pid, const struct wanted_process *wanted);

#endif
