/* A thread that the scheduler runs. All of this is guarded by its lock (section.h).
 *
 *     UNBORN --> READY <--> RUNNING --> ENDED
 *                  ^        |  ^  |
 *                  |        |  |  +--> WAITING      one thread at most is RUNNING: it has the baton
 *                 AWAY <----+  +---------+
 *
 * A thread that is AWAY runs, or blocks in the kernel, without the baton, until its next call. */
#ifndef PRELOAD_SHAKE_STRAND_H
#define PRELOAD_SHAKE_STRAND_H

#include "compat/clock.h"
#include "preload/formats/shake.h"

#include <pthread.h>

enum strand_state {
    STRAND_UNBORN,
    STRAND_READY,
    STRAND_RUNNING,
    STRAND_WAITING,
    STRAND_AWAY,
    STRAND_ENDED,
};

/* Whether a thread can be chosen, at the decision in hand. */
enum offer {
    OFFER_NONE,
    OFFER_READY,
    OFFER_TIMER,   /* if everybody is held up until its time-out */
    OFFER_UNWOKEN, /* only by a spurious wake-up */
};

/* It lives on the waiter's stack. */
struct wait {
    enum shake_call call;
    const void *object;
    /* Other threads call it, under the lock. Null for a sleep. */
    bool (*is_over)(const struct wait *wait);
    const struct deadline *deadline;
    uint64_t span_ns; /* from now to the deadline, where the program gave that; else 0 */
    pid_t holder;     /* the id of the thread that it waits for, or -1 less its number; or 0 */
    size_t size;      /* of the larger struct that begins with this one, or 0 */
    bool is_cancellable;
    bool is_interruptible;
    bool may_end_unwoken;

    /* The scheduler's own. */
    uint64_t due_ns; /* on the clock of timers.h */
    uint64_t overdue_ns;
    enum injection injection;
};

/* Gives the wait a deadline, which is kept in `deadline`, after a valid span. */
static inline void wait_for_span(struct wait *wait, struct deadline *deadline,
                                 const struct timespec *span)
{
    const time_t ages = INT32_MAX;
    wait->span_ns =
        (uint64_t)(span->tv_sec < ages ? span->tv_sec : ages) * SECOND + (uint64_t)span->tv_nsec;
    *deadline = deadline_after(wait->span_ns);
    wait->deadline = deadline;
}

struct strand {
    struct strand *next; /* by number */
    uint32_t number;
    pid_t tid; /* 0 until it has started */
    pthread_t handle;
    enum strand_state state;
    _Atomic uint32_t has_baton; /* its futex */
    struct wait *wait;
    const void *object; /* of the call that it is about to make, or null */
    bool is_cancelled;
    uint32_t decisions;
    enum offer offer;

    /* The strategy's. */
    uint64_t priority;
    uint32_t passed_over;

    /* Its own. */
    const void *routine;
    void *argument;
};

#endif
