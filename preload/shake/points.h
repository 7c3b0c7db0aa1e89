/* The two places in every call at which another thread may run. */
#ifndef PRELOAD_SHAKE_POINTS_H
#define PRELOAD_SHAKE_POINTS_H

#include "preload/shake/scheduler.h"
#include "preload/shake/stepping.h"

static inline void point_before(enum shake_call call, const void *object)
{
    scheduler_stop(&(struct stop){.call = call, .stance = SHAKE_BEFORE, .object = object});
}

/* The program's own code comes next, so a stretch of stepping may begin. */
static inline void point_after(enum shake_call call, const void *object)
{
    stepping_begin(
        scheduler_stop(&(struct stop){.call = call, .stance = SHAKE_AFTER, .object = object}));
}

#endif
