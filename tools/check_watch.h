/* Follows the profiles of a run, and prints each finding as soon as it stands. */
#ifndef TOOLS_CHECK_WATCH_H
#define TOOLS_CHECK_WATCH_H

#include "tools/report/symbols/symboliser.h"
#include "tools/support/map.h"

#include <sys/types.h>

struct check_watch {
    const char *run;
    int directory;
    bool ends_deadlocked; /* kills a process in which a deadlock stands */
    struct symboliser *symboliser;
    struct arena arena;
    struct map files;
    struct map said;
    size_t process_count;
    size_t finding_count; /* that stand, or did not fit in the profile */
    bool ended_one;
};

/* Until check_watch_end(), the library leaves the printing of findings to us. */
void check_watch_begin(struct check_watch *watch, const char *run, const char *debug_directory);
void check_watch_look(struct check_watch *watch);
void check_watch_end(struct check_watch *watch);

/* For a program that was ended with no finding, perhaps because it hung in some other way. */
void check_watch_list_waiters(struct check_watch *watch);

#endif
