/* Follows each wait to its holder, and that one's wait, and so on. */
#ifndef TOOLS_OUTSIDE_HANG_CYCLES_H
#define TOOLS_OUTSIDE_HANG_CYCLES_H

#include "tools/outside/hang/hang.h"

/* A wait that cannot end by itself, or through a thread that it leads to. */
struct knot {
    enum profile_finding_kind kind;
    LIST(struct seen_thread *) threads; /* each waits for the next */
    bool is_timed;                      /* one of them will give up */
    bool stood_still;                   /* all of them did */
    bool anybody_may_unlock;            /* one of the locks */
};

typedef LIST(struct knot) knot_list;

knot_list find_knots(const struct hang *hang);

/* Adds it to the report's findings. */
void report_knot(struct hang *hang, const struct knot *knot);

#endif
