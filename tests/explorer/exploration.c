#include "tests/explorer/exploration.h"

#include "tests/explorer/cases.h"

#define HIGHEST_BOUND 8
/* So that reaching a goal does not hang on the random schedules. */
#define HIGHEST_BOUND_FOR_GOALS 2
/* The defaults get this many times the other rows' steps. */
#define DEFAULTS_SHARE 8

const struct effort effort_of_make_check = {
    .bound = 1, .bound_of_parked_defaults = 2, .steps = 25000, .seed = 1};

static uint64_t least_bound(const struct effort *effort)
{
    const uint64_t bound = for_one_case() ? effort->bound_of_parked_defaults : effort->bound;
    return bound + (the_case.scenario->size == INTRICATE && for_parking());
}

static bool should_go_deeper(const struct effort *effort, struct coverage so_far, uint64_t steps)
{
    if (so_far.bound + (the_case.scenario->size == LARGE) < least_bound(effort))
        return true;
    /* Each declined option starts at least one schedule of the next bound. */
    return so_far.bound < HIGHEST_BOUND && so_far.all.declined != 0 &&
           so_far.all.declined * (so_far.all.steps / so_far.all.schedules) <= steps;
}

struct coverage explore_case(const struct effort *effort)
{
    const bool favoured = the_case.is_default && the_case.waiting->interest == INTEREST_NONE;
    const uint64_t steps = effort->steps * (favoured ? DEFAULTS_SHARE : 1);
    search_begin(case_run);
    struct coverage coverage = {.all = search_all(0)};
    if (the_case.scenario->size == UNDISTURBED)
        return coverage;
    while (search_failure() == NULL && should_go_deeper(effort, coverage, steps))
        coverage.all = search_all(++coverage.bound);
    if (search_failure() == NULL && coverage.all.declined != 0)
        coverage.random = search_randomly(effort->seed, steps / 4);
    while (search_failure() == NULL && search_missed_goal() != NULL &&
           coverage.bound < HIGHEST_BOUND_FOR_GOALS)
        coverage.all = search_all(++coverage.bound);
    return coverage;
}
