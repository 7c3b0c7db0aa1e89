/* What more can be learned of a failure by running the program again, within a bounded time. */
#ifndef TOOLS_SHAKE_SHRINK_H
#define TOOLS_SHAKE_SHRINK_H

#include "tools/shake/search.h"

struct failure {
    struct run *run;   /* the simplest that fails in this way */
    uint64_t found_at; /* the count of runs by the first failure */
    bool is_shrunk;    /* no single turn of its list can be left out */
    uint64_t tried;    /* if no schedule has passed: how many failed; else 0 */
    unsigned replays;  /* of its token */
    unsigned repeats;  /* those that failed alike */
};

/* Takes the run over. */
struct failure failure_study(struct search *search, struct run *run, bool shrinks);

#endif
