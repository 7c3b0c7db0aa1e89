/* A schedule, and the token that names it. docs/shake.md gives the grammar. A token must keep its
 * meaning: a change to what counts as a decision, to the default choice or to what a seed leads to
 * needs a new version. */
#ifndef PRELOAD_SETTINGS_SCHEDULE_H
#define PRELOAD_SETTINGS_SCHEDULE_H

#include "preload/formats/shake.h"
#include "preload/support/span.h"
#include "preload/support/text.h"

enum {
    LONGEST_TOKEN = 72 * MOST_TURNS,
};

/* Either a seed for a strategy, or a list of turns. */
struct schedule {
    bool is_seeded;
    bool may_wake_spuriously;
    bool may_expire_early;
    bool never_steps;
    uint64_t seed;
    uint32_t length; /* the decisions that a run is expected to have; 0 if unknown */
    uint32_t turn_count;
    struct turn turns[MOST_TURNS];
};

/* A bad token returns false and appends a sentence to `complaint`. */
bool schedule_parse(struct schedule *schedule, struct span token, struct text *complaint);
void schedule_format(const struct schedule *schedule, struct text *token);

#endif
