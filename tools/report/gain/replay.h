/* Steps through a report's glimpses, and stops at evenly spaced instants. */
#ifndef TOOLS_REPORT_GAIN_REPLAY_H
#define TOOLS_REPORT_GAIN_REPLAY_H

#include "tools/report/model.h"

struct replay {
    const struct report *report;
    uint64_t step_ns;
    /* At this instant: the latest glimpse of each thread that is neither idle nor gone. */
    const struct glimpse **active;
    size_t active_count;
    /* Its own. */
    size_t *places; /* by thread: one more than its place in `active`, or 0 */
    bool *is_alive;
    size_t alive;
    size_t next;
    size_t steps_left; /* bounds the work on a corrupt file */
    uint64_t now_ns;
};

/* The glimpses must be in order of time. Time in which no thread is alive is passed over. */
void replay_begin(struct replay *replay, struct arena *arena, const struct report *report);

/* False at the end. */
bool replay_step(struct replay *replay);

#endif
