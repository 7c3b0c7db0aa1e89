/* Every way in which the checks may miss something passes through here. */
#ifndef PRELOAD_OBSERVERS_CHECKS_UNCHECKED_H
#define PRELOAD_OBSERVERS_CHECKS_UNCHECKED_H

enum unchecked {
    UNCHECKED_NO_MEMORY,
    UNCHECKED_NO_KEY,
    UNCHECKED_THREADS,
    UNCHECKED_HOLDS,
    UNCHECKED_EXITED_HOLDERS,
    UNCHECKED_NESTED_WAIT,
    UNCHECKED_ORDER_FULL,
    UNCHECKED_ORDER_BUSY,
    UNCHECKED_ORDER_FORKED,
    UNCHECKED_FINDINGS,
};

/* Warns once for each cause in each process. It may be running at start-up, inside malloc, in a
 * signal handler or under the order graph's lock, and must be quick from the second time on. */
void checks_give_up(enum unchecked cause);

#endif
