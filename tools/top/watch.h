/* Follows a running process, by sampling and by its profile if it has one, and works out what
 * changed between two looks. */
#ifndef TOOLS_TOP_WATCH_H
#define TOOLS_TOP_WATCH_H

#include "tools/report/symbols/symboliser.h"
#include "tools/support/children.h"

struct activity {
    const struct lock *lock;
    uint64_t waits; /* these two since the look before */
    uint64_t wait_ns;
};

/* Set `pid` and `symboliser`, and leave the rest zero. */
struct watch {
    uint32_t pid;
    struct symboliser *symboliser;
    bool by_total; /* rank by all the time lost, not by the latest */
    char *path;    /* of the library's profile, or null */
    struct sampler *sampler;
    int samples;                      /* a file in memory, once there is a `samples_path` */
    char *samples_path;               /* with `path`, what a report on the process would read */
    struct report *report;            /* the latest; it has one process */
    LIST(struct activity) activities; /* contended locks first, then idle ones */
    uint64_t interval_ns;
};

/* Takes another look. Returns null, or why there is no new one, allocated in `arena`. */
const char *watch_update(struct watch *watch, struct arena *arena);
void watch_rank(struct watch *watch);
void watch_end(struct watch *watch);

/* Whether a process is being profiled. */
enum fitness watch_fitness(pid_t pid);

#endif
