/* A workload in words, such as "mutex threads=3 inside=200 outside=50 + threads=1 pause=100".
 * `make bench BENCH='search --help'` explains them. */
#ifndef BENCH_SHAPES_SPEC_H
#define BENCH_SHAPES_SPEC_H

#include <stdint.h>

enum {
    MOST_ROLES = 4,
    MILLION = 1000000
};

/* Steps of work: evenly from `least` to `most`, but `rare` with a chance of `rare_ppm`. */
struct length {
    uint64_t least, most, rare, rare_ppm;
};

struct role {
    uint64_t threads;
    struct length inside, outside;
    uint64_t writes_ppm, nested_ppm;
    uint64_t pause_us, io_us;
};

struct spec {
    const char *shape;
    struct role roles[MOST_ROLES];
    uint64_t role_count, threads;
    uint64_t locks, skew, lines, recursive, writers_first;
    uint64_t slots, batch, life, semaphores, signal_after;
    uint64_t ms, least_operations, timed;
};

extern struct spec spec;

/* Exits with a message if a word is wrong. */
void parse_spec(int count, char *const *words);

#endif
