/* A first-come, first-served line of threads waiting for units: signals, or a semaphore's posts.
 * Giving never waits, so a signal handler may do it. */
#ifndef LIB_WAIT_LINE_H
#define LIB_WAIT_LINE_H

#include "lib/wait/wait.h"

#include <stdatomic.h>

/* Two words of the object. The low half of `state` is the units not yet handed to anybody. */
struct line {
    _Atomic uint64_t *state;
    void **first;
};

/* A place in the line, on the waiter's stack. */
struct place {
    struct line line;
    struct place *next;
    struct place *previous;
    bool queued;
    atomic_bool served;
};

/* Takes a unit that no waiter has a claim to. */
bool line_try_take(struct line line);

/* Adds a unit, which stays if nobody waits. False if there are `limit` already. */
bool line_add_unit(struct line line, uint32_t limit);

/* Adds a unit for each of the first `count` waiters that have none coming. */
void line_serve(struct line line, uint32_t count);

void line_join(struct line line, struct place *place);

/* Returns 0 once served. After EINTR, ETIMEDOUT or cancellation the caller is still in line. */
int line_await(struct place *place, enum wait_kind kind, const struct deadline *deadline);

/* True if the caller was served after all. */
bool line_leave(struct place *place);

#endif
