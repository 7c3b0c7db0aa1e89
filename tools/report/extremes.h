#ifndef TOOLS_REPORT_EXTREMES_H
#define TOOLS_REPORT_EXTREMES_H

static inline double least(double a, double b)
{
    return a < b ? a : b;
}

static inline double most(double a, double b)
{
    return a > b ? a : b;
}

#endif
