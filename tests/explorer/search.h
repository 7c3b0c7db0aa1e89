/* Walks the tree of a scenario's choices. A deviation is a preemption or an injected event: any
 * choice that is not free. */
#ifndef TESTS_EXPLORER_SEARCH_H
#define TESTS_EXPLORER_SEARCH_H

#include <stdbool.h>
#include <stdint.h>

struct tally {
    uint64_t schedules, steps;
    uint64_t declined; /* options that the bound ruled out */
};

/* Returns a number below `count`. Those from `free_count` on are deviations. */
unsigned search_choose(unsigned count, unsigned free_count);

/* Forgets the goals and the failure. */
void search_begin(void (*scenario)(void));

/* Each of these stops at the first failure. */
struct tally search_all(unsigned bound);
struct tally search_randomly(uint64_t seed, uint64_t steps);
/* False if `schedule` is not one of this scenario's. */
bool search_replay(const char *schedule);

/* Null if there is none. */
const char *search_failure(void);
const char *search_missed_goal(void);

/* The last run's choices other than 0, as POSITION:OPTION,... */
void search_print_schedule(void);

#endif
