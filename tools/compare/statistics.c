#include "tools/compare/statistics.h"

#include <math.h>

/* The mass between -t and t, where t = sqrt(degrees) tan(angle). For whole degrees of freedom it is
 * a finite series in the angle's cosine. */
static double student_coverage(double angle, size_t degrees)
{
    const size_t odd = degrees % 2;
    const double cosine = cos(angle);
    double term = odd ? cosine : 1;
    double sum = 0;
    for (size_t power = odd; power + 2 <= degrees; power += 2) {
        sum += term;
        term *= cosine * cosine * (double)(power + 1) / (double)(power + 2);
    }
    return odd ? (angle + sin(angle) * sum) / M_PI_2 : sin(angle) * sum;
}

double student_quantile(double coverage, size_t degrees)
{
    double low = 0;
    double high = M_PI_2;
    for (int step = 0; step < 50; step++) {
        const double middle = (low + high) / 2;
        if (student_coverage(middle, degrees) < coverage)
            low = middle;
        else
            high = middle;
    }
    return sqrt((double)degrees) * tan(high);
}

double geometric_mean(const double *values, size_t count)
{
    double sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += log(values[i]);
    return exp(sum / (double)count);
}

struct ratio ratio_of(const double *values, const double *baseline, size_t count,
                      size_t comparisons)
{
    const double mean = log(geometric_mean(values, count) / geometric_mean(baseline, count));
    double squares = 0;
    for (size_t i = 0; i < count; i++)
        squares += pow(log(values[i] / baseline[i]) - mean, 2);
    const double error = sqrt(squares / (double)(count - 1) / (double)count);
    const double margin =
        error * student_quantile(1 - (1 - CONFIDENCE) / (double)comparisons, count - 1);
    /* With two runs the margin can be beyond what a double holds. */
    const double largest = 700;
    return (struct ratio){exp(mean), exp(mean - margin), exp(fmin(mean + margin, largest))};
}

enum difference ratio_difference(struct ratio ratio)
{
    if (ratio.low > 1 + SMALLEST_DIFFERENCE)
        return DIFFERENCE_HIGHER;
    return ratio.high < 1 / (1 + SMALLEST_DIFFERENCE) ? DIFFERENCE_LOWER : DIFFERENCE_NONE;
}
