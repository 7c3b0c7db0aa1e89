/* How far a case is searched. */
#ifndef TESTS_EXPLORER_EXPLORATION_H
#define TESTS_EXPLORER_EXPLORATION_H

#include "tests/explorer/search.h"

struct effort {
    uint64_t bound, bound_of_parked_defaults;
    uint64_t steps, seed;
};

extern const struct effort effort_of_make_check;

struct coverage {
    unsigned bound;
    struct tally all, random;
};

/* Searches `the_case`. The verdict is in search_failure() and search_missed_goal(). */
struct coverage explore_case(const struct effort *effort);

#endif
