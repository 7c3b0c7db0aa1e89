/* What the account of the threads' time has, and what it lacks. */
#ifndef TOOLS_REPORT_ACCOUNT_H
#define TOOLS_REPORT_ACCOUNT_H

#include "tools/report/summary.h"

struct use_words {
    const char *key; /* in JSON */
    const char *heading;
};

extern const struct use_words use_words[USE_COUNT];

uint64_t account_ns(const struct account *account);

/* The length of the run, without its pauses. */
uint64_t recorded_ns(const struct report *report);

/* Whether so much waiting, summed over threads, could explain a slow run. */
bool could_matter(const struct report *report, uint64_t ns);

/* True if contention that matters cannot be hiding in time of which nothing is known. */
bool account_is_complete(const struct report *report);

/* Adds a sentence for each place where it could. */
void account_describe_gaps(struct arena *arena, const struct report *report,
                           sentence_list *sentences);

#endif
