/* The events that observers hear of. preload/observers/observers.h says when each comes. */
#ifndef PRELOAD_OBSERVERS_SHARED_EVENTS_H
#define PRELOAD_OBSERVERS_SHARED_EVENTS_H

#include "compat/clock.h"
#include "compat/layout.h"
#include "preload/observers/shared/in_flight.h"
#include "preload/settings/shim.h"

#include <stdbool.h>
#include <stdint.h>
#include <sys/types.h>

enum operation {
    OPERATION_MUTEX,
    OPERATION_READ,
    OPERATION_WRITE,
    OPERATION_SPIN,
    OPERATION_BARRIER,
    OPERATION_COND,
    OPERATION_SEM,
    /* Only observers that time waits hear of these. */
    OPERATION_FUTEX,
    OPERATION_ONCE,
    OPERATION_JOIN,
    OPERATION_YIELD, /* its object is its site */
};

/* One call from the program. */
struct call {
    enum operation operation;
    void *object;
    const void *site; /* the return address into the program */
    const char *algorithm;
};

/* A call that could not go on at once. It lives on the waiter's stack. */
struct observed_wait {
    const struct call *call;
    pid_t holder; /* when the wait began; 0 if unknown */
    bool timed;
    bool doubtful;  /* the lock looked free, but could not be tried */
    bool shown;     /* to the checks of other threads */
    bool held_back; /* by avoidance, from a lock that may be free */
    bool gave_way;  /* set at the end of such a wait */
    bool may_split; /* to give up and wait anew would cost it no place in a queue */
    /* For a condvar of glibc's: the mutex that it takes back unseen, and its deadline or null. */
    const struct call *retakes;
    const struct deadline *deadline;
    uint32_t futex_operation;
    uint32_t futex_value; /* that it expects */
    uint64_t began_ns;
    uint64_t split_at_ns; /* when an observer wants to hear that it still lasts; or 0 */
    struct recorded_wait recorded;
};

/* A loop that yields, after one more turn. It is one wait, which may or may not go on. */
struct observed_loop {
    const struct call *call;
    uint64_t began_ns;
    uint64_t told_until_ns; /* `began_ns` the first time */
    uint64_t now_ns;
};

enum outcome {
    OUTCOME_SERVED,
    OUTCOME_TIMED_OUT,
    OUTCOME_INTERRUPTED,
    OUTCOME_FAILED,
    OUTCOME_NO_WAIT, /* the call did not block after all, and counts for nothing */
};

/* An unlock, signal, broadcast or post. It lives on the releaser's stack. */
struct observed_release {
    const struct call *call;
    bool wakes_everyone; /* a broadcast */
    unsigned audience;   /* the observers that heard it begin */
    struct recorded_release recorded;
};

/* A call that starts a program. It lives on the caller's stack. */
struct observed_launch {
    const char *program; /* empty if it is given by descriptor */
    char *const *environment;
    bool searches; /* PATH, if `program` has no slash */
    bool in_child; /* else it replaces this one */
    bool is_noted;
    unsigned place;
    uint64_t note;
};

#endif
