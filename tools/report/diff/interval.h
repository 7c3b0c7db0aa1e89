/* The time between two copies of one recording, as an ordinary report. */
#ifndef TOOLS_REPORT_DIFF_INTERVAL_H
#define TOOLS_REPORT_DIFF_INTERVAL_H

#include "tools/report/diff/copies.h"
#include "tools/report/load/load.h"

struct interval {
    struct trimmer trimmer; /* for the loader of the later copy */
    struct arena arena;
    struct copies earlier;
    struct copies later;
    bool is_swapped;     /* the copy that was given first is the later one */
    bool is_empty;       /* no time lies between them */
    bool goes_by_events; /* the files' times cannot be those of the copying */
    uint64_t from_unix_ns;
    uint64_t lasting_waits; /* running in both copies, of a process that may have been killed */
    uint64_t unmatched;     /* processes that the earlier copy should have had */
};

/* For lists that share_a_process(). End it with interval_free(). */
void interval_find(struct interval *interval, const path_list *first, const path_list *second,
                   struct living *living);

void interval_free(struct interval *interval);

#endif
