/* Runs the program under one seed after another. */
#ifndef TOOLS_SHAKE_SEARCH_H
#define TOOLS_SHAKE_SEARCH_H

#include "tools/shake/runs.h"

enum {
    MOST_JOBS = 256
};

struct search {
    struct schedule schedule; /* the next run's */
    uint64_t jobs;
    uint64_t timeout_ns; /* 0 to go by the runs that have passed */

    uint64_t passed;
    uint64_t failed;
    uint64_t slowest_ns; /* of those that passed */
    uint64_t threaded;   /* runs in which a thread was created */
    uint64_t unloaded;   /* runs that never loaded the library */
    bool has_stepped;
    bool could_not_step;
};

uint64_t search_limit_ns(const struct search *search);

/* Returns the first run that fails, or null after that many, at that time or on interruption. */
struct run *search_for_failure(struct search *search, uint64_t runs, uint64_t until_ns,
                               bool shows_progress);

#endif
