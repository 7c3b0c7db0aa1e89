#include "bench/workload/histogram.h"

enum {
    STEPS = 1 << HISTOGRAM_STEP_BITS
};

/* A bucket is a shift, and the leading bits that the shift leaves. */
static unsigned bucket_of(uint64_t ns)
{
    unsigned shift = (unsigned)(63 - __builtin_clzll(ns | STEPS)) - HISTOGRAM_STEP_BITS;
    return shift * STEPS + (unsigned)(ns >> shift);
}

static uint64_t upper_end(unsigned bucket)
{
    unsigned shift = bucket < STEPS ? 0 : bucket / STEPS - 1;
    return ((uint64_t)(bucket - shift * STEPS + 1) << shift) - 1;
}

void histogram_add(struct histogram *histogram, uint64_t ns)
{
    histogram->counts[bucket_of(ns)]++;
    if (ns > histogram->worst_ns)
        histogram->worst_ns = ns;
}

void histogram_merge(struct histogram *into, const struct histogram *from)
{
    for (unsigned i = 0; i < HISTOGRAM_BUCKETS; i++)
        into->counts[i] += from->counts[i];
    if (from->worst_ns > into->worst_ns)
        into->worst_ns = from->worst_ns;
}

uint64_t histogram_percentile(const struct histogram *histogram, unsigned percent)
{
    uint64_t total = 0;
    for (unsigned i = 0; i < HISTOGRAM_BUCKETS; i++)
        total += histogram->counts[i];

    unsigned bucket = 0;
    for (uint64_t seen = histogram->counts[0]; seen * 100 < total * percent;)
        seen += histogram->counts[++bucket];
    return upper_end(bucket) < histogram->worst_ns ? upper_end(bucket) : histogram->worst_ns;
}
