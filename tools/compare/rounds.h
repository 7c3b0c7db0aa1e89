/* Runs glibc and every candidate once a round, in a new random order each time, so that a machine
 * whose speed drifts favours none of them. */
#ifndef TOOLS_COMPARE_ROUNDS_H
#define TOOLS_COMPARE_ROUNDS_H

#include "tools/compare/trial.h"

struct schedule {
    size_t warm_ups;
    size_t rounds;
    bool learns_timeout; /* from glibc's first run */
};

/* Stops early on an interruption or if glibc's run fails. Returns the last trial. */
struct trial rounds_run(struct comparison *comparison, struct schedule schedule);

#endif
