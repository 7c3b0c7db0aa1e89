/* Turns a profile into that of its last part, by taking away an earlier copy. A record keeps its id
 * for good, so this is done before anything is named, grouped or classed. */
#ifndef TOOLS_REPORT_DIFF_SUBTRACT_H
#define TOOLS_REPORT_DIFF_SUBTRACT_H

#include "tools/report/load/snapshot.h"

/* `earlier` was taken at `from_ns` and `later` at `to_ns`, which is after that. Returns how many
 * waits were running at both times. */
uint64_t subtract_snapshot(struct snapshot *later, const struct snapshot *earlier, uint64_t from_ns,
                           uint64_t to_ns);

/* Multiplies the times in a sampled profile. */
void stretch_samples(struct snapshot *snapshot, double factor);

/* Whether a thread is still at the wait that `earlier` shows for it, ended or not. */
static inline bool is_same_wait(const struct profile_wait *earlier,
                                const struct profile_wait *later)
{
    return earlier->state && later->state && earlier->began_ns == later->began_ns &&
           earlier->object == later->object;
}

#endif
