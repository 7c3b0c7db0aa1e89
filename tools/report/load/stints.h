/* Divides each stint's time among the places in which it was found. The kernel's figures give the
 * blocked time exactly, and the samples only share it out. */
#ifndef TOOLS_REPORT_LOAD_STINTS_H
#define TOOLS_REPORT_LOAD_STINTS_H

#include "preload/formats/samples.h"
#include "tools/report/load/snapshot.h"

struct stint {
    struct profile_stint record;
    double running_ns; /* these three, the certain and the uncertain time make up its life */
    double cpu_wait_ns;
    double unexplained_ns;
    double certain_ns;
    double uncertain_ns; /* blocked time that the weights share out */
    double look_ns;      /* the mean weight */
    /* Sums over its samples. */
    double all_certain_ns;
    double all_weights_ns;
    double all_waits;
};

/* What one sample stands for. */
struct portion {
    double blocked_ns;
    double uncertain_ns; /* a part of that */
    double woken_ns;     /* waiting for a CPU afterwards */
    double runnable_ns;  /* in the library's wait: spinning, or waiting for a CPU */
    double waits;
};

/* By id less one. One that is unsound has no threads and no time. */
struct stint *stints_read(struct arena *arena, const struct snapshot *snapshot);

/* False unless it is sound, and its stint is among those. */
bool sample_read(const struct snapshot *snapshot, uint32_t id, struct profile_sample *sample);

struct portion portion_of(const struct stint *stint, const struct profile_sample *sample);

#endif
