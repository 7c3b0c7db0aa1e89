/* A condvar that queues its waiters, as in the monitors of Hoare and of Lampson and Redell.
 * State: a line of places on the waiters' stacks.
 * Order: a signal goes to the longest waiter, and to nobody else: no wake-up is spurious. */
#include "lib/cond/algorithm.h"

#include "compat/cancel.h"
#include "lib/wait/line.h"
#include "lib/wait/visitors.h"

#include <errno.h>

struct waiter {
    struct cond *cond;
    struct place place;
};

static struct line line_of(struct cond *cond)
{
    return (struct line){&cond->state, &cond->first};
}

static void signal_one(struct cond *cond)
{
    line_serve(line_of(cond), 1);
}

static void broadcast(struct cond *cond)
{
    line_serve(line_of(cond), UINT32_MAX);
}

static void abandon(void *context)
{
    struct waiter *const waiter = context;
    if (line_leave(&waiter->place))
        signal_one(waiter->cond);
    visitors_leave(&waiter->cond->visitors);
}

static int wait_for_signal(struct cond *cond, struct cond_guard *guard,
                           const struct deadline *deadline)
{
    struct waiter waiter = {.cond = cond};
    visitors_enter(&cond->visitors);
    line_join(line_of(cond), &waiter.place);
    int result = guard->release(guard);
    if (result != 0) {
        abandon(&waiter);
        return result;
    }

    struct cleanup cleanup;
    cleanup_push(&cleanup, abandon, &waiter);
    do
        result = line_await(&waiter.place, WAIT_COND, deadline);
    while (result == EINTR);
    cleanup_pop(&cleanup);

    if (result != 0 && line_leave(&waiter.place))
        result = 0;
    visitors_leave(&cond->visitors);
    return result;
}

static void drain(struct cond *cond)
{
    visitors_drain(&cond->visitors);
}

const struct cond_algorithm cond_fifo = {wait_for_signal, signal_one, broadcast, drain};
