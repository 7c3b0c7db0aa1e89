/* The statistics of `lockshim compare`, on fixed data. */
#include "tools/compare/comparison.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

enum {
    ROUNDS = 10,
    CANDIDATES = 8,
    EXPERIMENTS = 2000
};

static int failures;

#define EXPECT(condition) \
    ((condition) ? 0 : (failures++, printf("line %d: not %s\n", __LINE__, #condition)))

static bool near(double value, double wanted)
{
    return fabs(value / wanted - 1) < 5e-4;
}

static void test_quantiles_match_the_tables(void)
{
    EXPECT(near(student_quantile(0.95, 1), 12.706));
    EXPECT(near(student_quantile(0.95, 2), 4.303));
    EXPECT(near(student_quantile(0.99, 4), 4.604));
    EXPECT(near(student_quantile(0.99, 9), 3.250));
    EXPECT(near(student_quantile(0.999, 30), 3.646));
    EXPECT(near(student_quantile(0.95, 10000), 1.960));
}

static void test_a_worked_interval(void)
{
    /* The logarithms of the ratios are 0.1 to 0.5: mean 0.3, standard error 0.1 / sqrt(2). */
    const double baseline[] = {1, 20, 3, 400, 5};
    double values[5];
    for (int i = 0; i < 5; i++)
        values[i] = baseline[i] * exp(0.1 * (i + 1));
    const struct ratio alone = ratio_of(values, baseline, 5, 1);
    EXPECT(near(alone.estimate, exp(0.3)));
    EXPECT(near(alone.low, exp(0.3 - 4.604 * 0.070711)));
    EXPECT(near(ratio_of(values, baseline, 5, 10).high, exp(0.3 + 8.610 * 0.070711)));
    EXPECT(isfinite(ratio_of(baseline + 2, baseline + 1, 2, 256).high));
    EXPECT(ratio_difference((struct ratio){1.005, 1.004, 1.006}) == DIFFERENCE_NONE);
}

/* A few percent of jitter, and one run in ten much slower. */
static double noise(void)
{
    return exp(0.1 * drand48()) * (drand48() < 0.1 ? 1.3 : 1);
}

/* The machine drifts. The first two candidates take `factor` times as long as all the others. */
static const struct comparison *experiment(double factor, bool higher_is_better)
{
    static double samples[CANDIDATES + 1][ROUNDS];
    static struct candidate candidates[CANDIDATES];
    static struct comparison comparison;
    for (int i = 0; i <= CANDIDATES; i++)
        for (int round = 0; round < ROUNDS; round++)
            samples[i][round] = (1 + round) * noise() * (i < 2 ? factor : 1);
    for (int i = 0; i < CANDIDATES; i++)
        candidates[i] = (struct candidate){.name = i < 2 ? "special" : "plain",
                                           .samples = {samples[i], samples[i]}};
    comparison = (struct comparison){.glibc.samples = {samples[CANDIDATES], samples[CANDIDATES]},
                                     .candidates = {candidates, CANDIDATES},
                                     .higher_is_better = higher_is_better,
                                     .rounds = ROUNDS};
    comparison_rank(&comparison);
    return &comparison;
}

static void test_equals_are_not_crowned(void)
{
    int crowned = 0;
    for (int i = 0; i < EXPERIMENTS; i++)
        crowned += experiment(1, false)->winner != NULL;
    printf("equal candidates: a winner in %d of %d experiments\n", crowned, EXPERIMENTS);
    EXPECT(crowned <= EXPERIMENTS / 200);
}

static void test_real_differences_are_found(void)
{
    for (int i = 0; i < 100; i++) {
        const struct comparison *faster = experiment(0.5, false);
        EXPECT(faster->winner == &faster->candidates.items[0] && faster->winner->name[0] == 's');
        EXPECT(faster->candidates.items[1].rivals_winner);
        EXPECT(experiment(2, false)->candidates.items[CANDIDATES - 1].verdict == VERDICT_WORSE);
        EXPECT(experiment(2, true)->candidates.items[0].verdict == VERDICT_BETTER);
    }
}

int main(void)
{
    srand48(1);
    test_quantiles_match_the_tables();
    test_a_worked_interval();
    test_equals_are_not_crowned();
    test_real_differences_are_found();
    return failures != 0;
}
