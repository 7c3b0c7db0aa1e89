/* How often to look, so that sampling takes a small share of one CPU. */
#ifndef TOOLS_OUTSIDE_SAMPLING_PACE_H
#define TOOLS_OUTSIDE_SAMPLING_PACE_H

#include <stdbool.h>
#include <stdint.h>

/* For the calling thread. */
struct pace {
    uint64_t began_ns;
    uint64_t now_ns;
    uint64_t cpu_ns;
    uint64_t usual_cost_ns; /* of a round */
    uint64_t last_cost_ns;
    int64_t credit_ns; /* CPU time that may be spent beyond the share */
    uint64_t save_due_ns;
    uint64_t random;
};

void pace_begin(struct pace *pace);

/* After a round. Returns when the next is due. */
uint64_t pace_next_round(struct pace *pace);

/* After a round that ended with saving, in place of the above. */
uint64_t pace_next_after_saving(struct pace *pace);

static inline bool pace_wants_saving(const struct pace *pace)
{
    return pace->now_ns >= pace->save_due_ns;
}

#endif
