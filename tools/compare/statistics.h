/* Ratios between two series of paired, positive measurements. */
#ifndef TOOLS_COMPARE_STATISTICS_H
#define TOOLS_COMPARE_STATISTICS_H

#include <stddef.h>

/* That all the intervals of one column hold at once. */
#define CONFIDENCE 0.99
/* Less than this can come from the size of the environment or the layout of memory. */
#define SMALLEST_DIFFERENCE 0.01

struct ratio {
    double estimate;
    double low;
    double high;
};

enum difference {
    DIFFERENCE_NONE,
    DIFFERENCE_LOWER,
    DIFFERENCE_HIGHER
};

/* The t for which Student's distribution has `coverage` between -t and t. */
double student_quantile(double coverage, size_t degrees);

/* The geometric mean of values[i] / baseline[i], over two or more pairs. Its interval is Student's
 * on the logarithms, widened after Bonferroni for being one of `comparisons`. */
struct ratio ratio_of(const double *values, const double *baseline, size_t count,
                      size_t comparisons);

enum difference ratio_difference(struct ratio ratio);

double geometric_mean(const double *values, size_t count);

#endif
