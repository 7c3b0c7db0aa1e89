#include "tools/compare/comparison.h"

#include <stdlib.h>

static enum verdict verdict_of(const struct comparison *comparison, struct ratio ratio)
{
    const enum difference difference = ratio_difference(ratio);
    if (difference == DIFFERENCE_NONE)
        return VERDICT_SAME;
    return (difference == DIFFERENCE_HIGHER) == comparison->higher_is_better ? VERDICT_BETTER
                                                                             : VERDICT_WORSE;
}

static int by_merit(const void *left, const void *right, void *context)
{
    const struct comparison *const comparison = context;
    const struct candidate *const a = left;
    const struct candidate *const b = right;
    if (a->failure || b->failure)
        return COMPARE(a->failure != NULL, b->failure != NULL);
    const enum measure measure = ranked_measure(comparison);
    const int order = COMPARE(a->ratios[measure].estimate, b->ratios[measure].estimate);
    return comparison->higher_is_better ? -order : order;
}

static void find_winner(struct comparison *comparison)
{
    const enum measure measure = ranked_measure(comparison);
    const size_t count = comparison->candidates.count;
    for (size_t i = 0; i < count; i++) {
        struct candidate *const candidate = &comparison->candidates.items[i];
        if (candidate->verdict != VERDICT_BETTER)
            continue;
        if (!comparison->winner) {
            comparison->winner = candidate;
            continue;
        }
        /* The winner was picked by its figures, so this is one of all possible pairs. */
        const struct ratio behind =
            ratio_of(candidate->samples[measure], comparison->winner->samples[measure],
                     comparison->rounds, count * (count - 1) / 2);
        candidate->rivals_winner = ratio_difference(behind) == DIFFERENCE_NONE;
    }
}

void comparison_rank(struct comparison *comparison)
{
    const enum measure ranked = ranked_measure(comparison);
    const size_t count = comparison->candidates.count;
    for (size_t i = 0; i < count; i++) {
        struct candidate *const candidate = &comparison->candidates.items[i];
        candidate->verdict = VERDICT_FAILED;
        if (candidate->failure)
            continue;
        for (enum measure measure = 0; measure < MEASURE_COUNT; measure++)
            if (measure != MEASURE_METRIC || comparison->metric)
                candidate->ratios[measure] =
                    ratio_of(candidate->samples[measure], comparison->glibc.samples[measure],
                             comparison->rounds, count);
        candidate->verdict = verdict_of(comparison, candidate->ratios[ranked]);
    }
    qsort_r(comparison->candidates.items, count, sizeof(struct candidate), by_merit, comparison);
    find_winner(comparison);
}
