/* A call goes one of two ways. shim.routes says how much of it may be done inline.
 *
 *     entry point --> inline path --> return
 *                          | it would wait, or somebody has to hear of it
 *                     general path:  attempt --> announce --> wait --> acquired
 *
 * The general path is the same for every primitive. A runner does its steps on the object: one of
 * our algorithms, glibc, or another library's wrapper. Results are 0 or an errno value. */
#ifndef PRELOAD_ENTRY_ROUTE_H
#define PRELOAD_ENTRY_ROUTE_H

#include "compat/clock.h"
#include "compat/detectors/detector.h"
#include "preload/entry/calls.h"

#include <errno.h>

struct request {
    struct call call;
    const struct runner *runner;
    const struct deadline *deadline;
    enum action action;
    /* What an attempt may leave for the wait. */
    bool doubtful;
    bool may_split; /* as in struct observed_wait */
    const struct mutex_algorithm *algorithm;
    const struct call *retakes; /* set by route_wait_in_glibc() */
};

/* It has the steps that its primitive's calls need. */
struct runner {
    /* It stands in for glibc, so a race detector has to be told what it does. */
    bool is_ours;
    /* The part of taking that never waits. After EBUSY comes `wait`. */
    int (*attempt)(struct request *request);
    /* It may be cancelled. glibc's is the whole call, and needs no attempt. */
    int (*wait)(struct request *request);
    int (*try_take)(struct request *request);
    /* The object may be gone as soon as another thread can get it. */
    int (*release)(struct request *request);
    /* 0 if unknown, as it is without this function. */
    pid_t (*holder)(const struct request *request);
};

/* The general path, to take, try or release. */
int route(struct request *request);

int route_announce_and_wait(struct request *request);

/* Only its announced wait, for a barrier or a condvar: those have nothing to attempt or acquire. */
static ALWAYS_INLINE int route_wait(struct request *request)
{
    return observe_is_on() ? route_announce_and_wait(request) : request->runner->wait(request);
}

/* The same for a condvar of glibc's, which unlocks and retakes the mutex by itself. */
int route_wait_in_glibc(struct request *request, struct call mutex_call);

static inline bool means_acquired(int result)
{
    return result == 0 || result == EOWNERDEAD;
}

/* Init and destroy need no runner. These tell of them, and pass the result on. */

static inline int route_initialised(struct call call, int result)
{
    if (observe_is_on() && result == 0)
        observe_initialised(&call);
    return result;
}

static inline void route_destroying(const struct call *call)
{
    if (observe_is_on())
        observe_destroying(call);
}

static inline int route_destroyed(const struct call *call, size_t size, int result)
{
    if (observe_is_on() && result == 0)
        observe_destroyed(call);
    if (result == 0)
        detector_forget(call->object, size);
    return result;
}

#endif
