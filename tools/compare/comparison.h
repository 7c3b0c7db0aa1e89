/* What `lockshim compare` runs, and what it has measured. */
#ifndef TOOLS_COMPARE_COMPARISON_H
#define TOOLS_COMPARE_COMPARISON_H

#include "preload/settings/settings.h"
#include "tools/compare/statistics.h"
#include "tools/support/memory.h"

#include <regex.h>

enum measure {
    MEASURE_WALL,
    MEASURE_CPU,
    MEASURE_METRIC,
    MEASURE_COUNT
};

struct assignment {
    const struct setting *setting;
    const char *value;
};

enum verdict {
    VERDICT_SAME,
    VERDICT_BETTER,
    VERDICT_WORSE,
    VERDICT_FAILED
};

struct candidate {
    const char *name;
    LIST(struct assignment) assignments;
    double *samples[MEASURE_COUNT]; /* one for each round */
    const char *failure;            /* after which it is run no more; or null */
    const char *last_words;         /* the failed run's last line of output; may be empty */
    struct ratio ratios[MEASURE_COUNT];
    enum verdict verdict;
    bool rivals_winner; /* it is better than glibc, and not measurably behind the winner */
};

struct comparison {
    struct arena arena;
    char *const *program;
    struct candidate glibc;            /* runs without the shim */
    LIST(struct candidate) candidates; /* best first, once ranked */
    LIST(struct assignment) common;    /* the settings that all candidates share */
    char **plain_environment;
    const char *metric; /* null if it ranks on wall time */
    regex_t metric_pattern;
    bool higher_is_better;
    uint64_t timeout_ns; /* 0 for none */
    size_t rounds;       /* that are complete */
    LIST(const char *) warnings;
    const struct candidate *winner;
};

static inline enum measure ranked_measure(const struct comparison *comparison)
{
    return comparison->metric ? MEASURE_METRIC : MEASURE_WALL;
}

/* Fills in ratios, verdicts and the winner, after two rounds or more. */
void comparison_rank(struct comparison *comparison);

#endif
