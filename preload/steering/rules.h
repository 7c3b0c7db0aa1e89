/* Which of LOCKSHIM_RULE's rules a mutex falls under. Of several that fit equally, the last wins.
 */
#ifndef PRELOAD_STEERING_RULES_H
#define PRELOAD_STEERING_RULES_H

#include "preload/support/span.h"

/* What stands behind a mutex's algorithm. A higher rank overrides a lower. */
enum rank {
    RANK_PROCESS,
    RANK_PROGRAM,
    RANK_MODULE_RULE,
    RANK_OWN_RULE
};

struct ruling {
    enum rank rank; /* RANK_PROCESS if no rule fits */
    int algorithm;  /* a row, ALGORITHM_GLIBC, or ALGORITHM_UNSET for the process's */
};

/* `text` has been checked, and outlives the process. Returns whether there is any rule. */
bool rules_start(const char *text);

/* Warns of the rules that no mutex fell under. */
void rules_report(void);

/* By where the mutex lies, or else the first call on it that we hear of. */
struct ruling rules_for_mutex(const void *mutex, const void *site, bool is_init);
struct ruling rules_for_name(struct span name);

/* By the waiter's stack, which is dear to unwind. */
bool rules_look_at_waiters(void);
struct ruling rules_for_waiter(const void *site);

#endif
