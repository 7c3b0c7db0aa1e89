/* Follows the profiles of a run, and prints each finding as soon as it stands. */
#ifndef TOOLS_RECORDING_CHECK_WATCH_H
#define TOOLS_RECORDING_CHECK_WATCH_H

#include "tools/recording/recording.h"
#include "tools/report/symbols/symboliser.h"
#include "tools/support/map.h"

struct check_watch {
    const struct recording *recording;
    bool ends_deadlocked; /* kills a process in which a deadlock stands */
    const char *program;  /* printable, and quoted for a shell */
    struct symboliser *symboliser;
    struct arena arena;
    struct map by_name;
    LIST(struct followed_profile *) profiles;
    struct map said;
    uint32_t news;            /* the annex's, at the last look */
    uint32_t last_deadlocked; /* as the annex names it */
    size_t finding_count;     /* that stand in the profiles */
    struct map suspects;      /* these three are stall_watch.h's */
    uint64_t next_stall_look_ns;
    size_t stall_count;
    bool saw_deadlock;
    bool ended_one;
};

/* Until check_watch_end(), the library leaves the printing of findings to us. */
void check_watch_begin(struct check_watch *watch, const struct recording *recording,
                       const char *debug_directory);
void check_watch_look(struct check_watch *watch);
void check_watch_end(struct check_watch *watch);

/* How many findings were recorded in profiles that have been removed or cannot be read. */
size_t check_watch_count_unread(const struct check_watch *watch);

/* Sends it to the child and to every other process that is certainly of the run. False if there is
 * none left that can be sent one. */
bool check_watch_signal_all(const struct check_watch *watch, int signal);

/* Complains of each process that ran without the checks, or in which they gave up on something.
 * False if there is none. */
bool check_watch_list_unchecked(const struct check_watch *watch);

/* For a program that was ended with no finding, perhaps because it hung in some other way. */
void check_watch_list_waiters(const struct check_watch *watch);

#endif
