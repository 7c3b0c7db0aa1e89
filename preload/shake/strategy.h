/* Who goes next. A seed picks one of the strategies and its parameters; a list of turns departs
 * from the default only where it says. All of this runs under the scheduler's lock. */
#ifndef PRELOAD_SHAKE_STRATEGY_H
#define PRELOAD_SHAKE_STRATEGY_H

#include "preload/shake/strand.h"

struct decision {
    struct occasion occasion;
    struct strand *threads; /* all, with their offers */
    struct strand *current; /* null if it has ended, or nobody has the baton */
    struct strand *usual;   /* the default, which is ready */
    struct strand *next;    /* the first that is ready after the deciding thread, going round */
    bool gives_way;
};

struct pick {
    struct strand *thread;
    enum injection injection;
};

/* `schedule` outlives the process. Again in the child of a fork. */
void strategy_start(const struct schedule *schedule);
void strategy_admit(struct strand *thread);

/* False where a thread that can go on is sure to, which spares a look at the others. */
bool strategy_considers(const struct occasion *occasion);
struct pick strategy_pick(const struct decision *decision);

/* Which of `count` waiters a signal wakes. `number_of` gives the thread of each. */
uint32_t strategy_pick_waiter(const struct occasion *occasion, uint32_t count,
                              uint32_t (*number_of)(uint32_t index));

/* Whether the schedule has any stretch. It needs no lock. */
bool strategy_may_step(void);

enum {
    MOST_ACCESSES = 96,
    MOST_INSTRUCTIONS = 8000,
};

/* How far to step. Instructions outside the program's own code count too: they are stepped through
 * for the sake of what comes after. */
struct reach {
    uint32_t accesses; /* 0 for no stretch */
    uint32_t instructions;
    bool only_atomics; /* other accesses are no decisions, and do not count */
    bool only_listed;  /* likewise for those at which no turn is listed */
};

/* After the decision at that call. */
struct reach strategy_stretch(uint32_t thread, uint32_t count);

/* The listed turn after `previous`, or the first, that is at an instruction of that stretch. */
const struct turn *strategy_turn_in_stretch(uint32_t thread, uint32_t count,
                                            const struct turn *previous);

#endif
