/* A strong semaphore, which passes the baton: a post is handed to a waiter, and never lies in the
 * counter where a newcomer could take it.
 * State: the value, and a line of places on the waiters' stacks.
 * Order: first come, first served. */
#include "lib/sem/algorithm.h"

#include "compat/cancel.h"
#include "lib/wait/line.h"

#include <errno.h>

static struct line line_of(struct sem *sem)
{
    return (struct line){&sem->state, &sem->first};
}

static bool try_take(struct sem *sem)
{
    return line_try_take(line_of(sem));
}

static int post(struct sem *sem)
{
    return line_add_unit(line_of(sem), SEM_VALUE_MAX) ? 0 : EOVERFLOW;
}

static void abandon(void *context)
{
    struct place *const place = context;
    if (line_leave(place))
        line_add_unit(place->line, SEM_VALUE_MAX);
}

static int wait_for_unit(struct sem *sem, const struct deadline *deadline)
{
    struct place place;
    line_join(line_of(sem), &place);
    struct cleanup cleanup;
    cleanup_push(&cleanup, abandon, &place);
    const int error = line_await(&place, WAIT_SEM, deadline);
    cleanup_pop(&cleanup);
    return error == 0 || line_leave(&place) ? 0 : error;
}

const struct sem_algorithm sem_fifo = {try_take, wait_for_unit, post};
