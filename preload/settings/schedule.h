/* A schedule, and the token that names it. docs/shake.md gives the grammar. A token must keep its
 * meaning: a change to what counts as a decision, to the default choice or to what a seed leads to
 * needs a new version. */
#ifndef PRELOAD_SETTINGS_SCHEDULE_H
#define PRELOAD_SETTINGS_SCHEDULE_H

#include "preload/support/span.h"
#include "preload/support/text.h"

enum {
    MOST_TURNS = 2048,
    LONGEST_TOKEN = 72 * MOST_TURNS,
};

/* What it takes for a waiting thread to go on before its wait is over. */
enum injection {
    INJECT_NOTHING,
    INJECT_SPURIOUS, /* a wake-up that nobody sent */
    INJECT_EARLY,    /* the end of a sleep or a time-out, before its time */
};

/* When a decision falls. Threads are numbered as they are created, from 0. */
struct occasion {
    uint32_t thread;
    uint32_t count; /* of that thread's decisions at calls */
    uint64_t place; /* 0, or an instruction that it reaches after that decision (stepping.h) */
    uint32_t visit; /* to that instruction, from 1 */
    uint32_t bytes; /* its length, which a breakpoint needs to let earlier visits pass; or 0 */
};

/* A decision that departs from the default. */
struct turn {
    struct occasion occasion;
    uint32_t chosen;
    uint32_t injection; /* enum injection */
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
