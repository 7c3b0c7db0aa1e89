/* One run of the program, in a process group of its own, of which nothing is left afterwards. */
#ifndef TOOLS_COMPARE_TRIAL_H
#define TOOLS_COMPARE_TRIAL_H

#include "tools/compare/comparison.h"

struct trial {
    double figures[MEASURE_COUNT];
    int interruption; /* the signal that asked this command to stop, or 0 */
    int exit_status;
};

/* Holds back the signals that trial_run() listens for. */
void trials_begin(void);

/* If the run fails, that is noted in the candidate. */
struct trial trial_run(struct comparison *comparison, struct candidate *candidate);

#endif
