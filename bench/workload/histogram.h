/* Durations, in buckets an eighth of a power of two wide. */
#ifndef BENCH_WORKLOAD_HISTOGRAM_H
#define BENCH_WORKLOAD_HISTOGRAM_H

#include <stdint.h>

enum {
    HISTOGRAM_STEP_BITS = 3,
    HISTOGRAM_BUCKETS = 64 << HISTOGRAM_STEP_BITS
};

struct histogram {
    uint64_t worst_ns;
    uint64_t counts[HISTOGRAM_BUCKETS];
};

void histogram_add(struct histogram *histogram, uint64_t ns);
void histogram_merge(struct histogram *into, const struct histogram *from);

/* The upper end of the bucket that holds the percentile; 0 for an empty histogram. */
uint64_t histogram_percentile(const struct histogram *histogram, unsigned percent);

#endif
