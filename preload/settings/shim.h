/* What the settings chose for this process. preload/entry/start.c fills it in. */
#ifndef PRELOAD_SETTINGS_SHIM_H
#define PRELOAD_SETTINGS_SHIM_H

#include "compat/cpu.h"
#include "preload/settings/settings.h"

#include <stdatomic.h>
#include <stdbool.h>

/* Spin locks have no algorithm to choose, but have a route like the primitives. */
#define PRIMITIVE_SPIN PRIMITIVE_COUNT

/* What an observer needs to hear of. Each includes those before it. */
enum interest {
    INTEREST_NONE,
    INTEREST_WAITS, /* also failed tries, init, destroy, and the releases of what it watches */
    INTEREST_HOLDS, /* every acquisition and release but those that observers/inline_path.h lists */
    INTEREST_ALL,
};

/* Which of a primitive's uncontended calls may stay inline. The order matters. */
enum route {
    ROUTE_BARE,               /* all */
    ROUTE_STEERED,            /* all but init and destroy, as in the next four */
    ROUTE_WATCHED,            /* not the release of an object that an observer watches */
    ROUTE_AVOIDING,           /* nor a take that a claim may name */
    ROUTE_LISTED,             /* only those that can keep the thread's list of holds as they go */
    ROUTE_LISTED_AND_WATCHED, /* those that both allow */
    ROUTE_GENERAL,            /* none */
    ROUTE_WRAPPED,            /* none, and another library runs them (preload/entry/wrapped.h) */
    ROUTE_UNSTARTED,
};

struct shim {
    /* All that is switched on, as the entry points see it. It follows from the other fields. */
    _Alignas(CACHE_LINE) _Atomic(enum route) routes[PRIMITIVE_SPIN + 1];

    enum interest interest;           /* the greatest of any observer */
    bool watching;                    /* some observer has INTEREST_WAITS */
    bool avoiding;                    /* claims are in force */
    bool wrapped[PRIMITIVE_SPIN + 1]; /* left to another library */
    bool stepped_aside;               /* everything must stay glibc's */
    /* Each wait for a mutex asks steering.h for its algorithm. It may turn on, but never off. */
    atomic_bool steering;

    /* Null for glibc's. The mutex's may change, from glibc's too, but never to it. */
    _Atomic(const struct mutex_algorithm *) mutex;
    const struct cond_algorithm *cond;
    const struct rwlock_algorithm *rwlock;
    const struct barrier_algorithm *barrier;
    const struct sem_algorithm *sem;

    _Atomic(const char *) names[PRIMITIVE_COUNT];
};

extern INTERNAL struct shim shim;

/* The last step of start-up, and again when the mutex gets a plug-in. */
void shim_settle_routes(void);

/* Turns `shim.steering` on. False if mutexes have to stay glibc's in this process. */
bool shim_begin_steering(void);

static ALWAYS_INLINE enum route route_of(enum primitive primitive)
{
    /* Acquire: from shim_settle_routes(), for all that start-up did. */
    return atomic_load_explicit(&shim.routes[primitive], memory_order_acquire);
}

static ALWAYS_INLINE bool route_is_listed(enum route route)
{
    return route >= ROUTE_LISTED && route < ROUTE_GENERAL;
}

static inline const char *shim_name(enum primitive primitive, bool ours)
{
    return ours ? shim.names[primitive] : "glibc";
}

#endif
