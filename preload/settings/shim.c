#include "preload/settings/shim.h"

#include "compat/detectors/detector.h"

struct shim shim = {.routes = {[0 ... PRIMITIVE_SPIN] = ROUTE_UNSTARTED}};

static bool has_inline_path(enum primitive primitive)
{
    switch (primitive) {
    case PRIMITIVE_MUTEX:
        /* Ours does what glibc's does, so it also spares an observed glibc a call. */
        return shim.mutex != NULL || shim.steering || shim.interest != INTEREST_NONE;
    /* An interest never gives ROUTE_BARE, whose inline paths take the algorithm to be ours. */
    case PRIMITIVE_COND:
        return shim.cond != NULL || shim.interest != INTEREST_NONE;
    case PRIMITIVE_SEM:
        return shim.sem != NULL || shim.interest != INTEREST_NONE;
    default:
        return true;
    }
}

static enum route route_for(enum primitive primitive)
{
    if (shim.wrapped[primitive])
        return ROUTE_WRAPPED;
    if (detector != NULL || shim.interest == INTEREST_ALL || !has_inline_path(primitive))
        return ROUTE_GENERAL;
    const bool is_lock = primitive == PRIMITIVE_MUTEX || primitive == PRIMITIVE_RWLOCK;
    if (shim.interest == INTEREST_HOLDS) {
        if (!is_lock || shim.avoiding)
            return ROUTE_GENERAL;
        return shim.watching ? ROUTE_LISTED_AND_WATCHED : ROUTE_LISTED;
    }
    if (shim.avoiding && is_lock)
        return ROUTE_AVOIDING;
    if (shim.watching)
        return ROUTE_WATCHED;
    return primitive == PRIMITIVE_MUTEX && shim.steering ? ROUTE_STEERED : ROUTE_BARE;
}

void shim_settle_routes(void)
{
    /* Release: to route_of(). */
    for (enum primitive primitive = 0; primitive <= PRIMITIVE_SPIN; primitive++)
        atomic_store_explicit(&shim.routes[primitive], route_for(primitive), memory_order_release);
}

bool shim_begin_steering(void)
{
    if (shim.steering)
        return true;
    /* A race detector must hear of a lock and its unlock from the same side. */
    if (shim.stepped_aside || shim.wrapped[PRIMITIVE_MUTEX] ||
        (shim.mutex == NULL && detector != NULL))
        return false;
    shim.steering = true;
    shim_settle_routes();
    return true;
}
