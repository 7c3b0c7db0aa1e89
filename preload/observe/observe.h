/* What the entry points tell the observers (the log, the profile and the checks). The entry points
 * call these only while `shim.observing`. None of them changes errno or is a cancellation point. */
#ifndef PRELOAD_OBSERVE_OBSERVE_H
#define PRELOAD_OBSERVE_OBSERVE_H

#include "compat/layout.h"
#include "lib/hash.h"
#include "preload/profile/in_flight.h"
#include "preload/shim.h"

#include <stdbool.h>
#include <stdint.h>
#include <sys/types.h>

/* Sets `shim.observing` and `shim.observing_all`. It may be running inside malloc. */
void observe_start(const struct settings *settings);
/* From the library's constructor and destructor, observing or not. */
void observe_loaded(void);
void observe_exiting(void);

enum operation {
    OPERATION_MUTEX,
    OPERATION_READ,
    OPERATION_WRITE,
    OPERATION_SPIN,
    OPERATION_BARRIER,
    OPERATION_COND,
    OPERATION_SEM,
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
    bool shown; /* to the checks of other threads */
    uint64_t began_ns;
    struct recorded_wait recorded;
};

enum outcome {
    OUTCOME_SERVED,
    OUTCOME_TIMED_OUT,
    OUTCOME_INTERRUPTED,
    OUTCOME_FAILED
};

/* The caller fills in `call`, `holder` and `timed`. Every begin has an end, a cancelled wait too.
 * A served lock is held at the end. A condvar wait is between giving up its mutex and going for it
 * again, both of which are reported as the mutex's own events. */
void observe_wait_begin(struct observed_wait *wait);
void observe_wait_end(struct observed_wait *wait, enum outcome outcome);

/* Between the two. If the wait would close a cycle of waits, this lasts as long as the cycle does,
 * up to a limit, so the wait's end must be provided for by then. */
void observe_wait_blocks(struct observed_wait *wait);

/* Before anything else of a condvar wait. */
void observe_cond_wait(const struct call *call, struct mutex *mutex);

/* A lock or a semaphore's unit was taken, with or without a wait. Only while `observing_all`. A try
 * and a timed call `may_give_up`. */
void observe_acquired(const struct call *call, bool may_give_up);

void observe_try_failed(const struct call *call);

/* Counts, by the hash of its address, the waiters whose object's releases an observer wants. */
#define WATCH_BITS 12
extern INTERNAL _Atomic uint32_t observe_watchers[1 << WATCH_BITS];

static ALWAYS_INLINE _Atomic uint32_t *observe_watchers_of(const void *object)
{
    return &observe_watchers[hash_slot((uintptr_t)object, WATCH_BITS)];
}

static inline void observe_watch(const void *object)
{
    atomic_fetch_add_explicit(observe_watchers_of(object), 1, memory_order_relaxed);
}

static inline void observe_unwatch(const void *object)
{
    atomic_fetch_sub_explicit(observe_watchers_of(object), 1, memory_order_relaxed);
}

static ALWAYS_INLINE bool observe_watched(const void *object)
{
    return atomic_load_explicit(observe_watchers_of(object), memory_order_relaxed) != 0;
}

static ALWAYS_INLINE bool observe_wants_release(const void *object)
{
    return shim.observing && (shim.observing_all || observe_watched(object));
}

/* An unlock, signal, broadcast or post. It lives on the releaser's stack. */
struct observed_release {
    const struct call *call;
    bool wakes_everyone; /* a broadcast */
    bool profiled;
    struct recorded_release recorded;
};

/* Begin comes before the releasing store and must be quick; after it the object may be gone. For a
 * semaphore both may run inside a signal handler. */
void observe_release_begin(struct observed_release *release);
void observe_release_end(struct observed_release *release);

void observe_initialised(const struct call *call);
/* Before an attempt that may fail or block; and after one that has succeeded. */
void observe_destroying(const struct call *call);
void observe_destroyed(const struct call *call);

/* Returns 0 or ENOMEM. */
int observe_named(const void *object, struct span name);

/* Observing or not. */
void observe_set_profiling(bool on);

#endif
