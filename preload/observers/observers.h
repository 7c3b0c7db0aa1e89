/* All that the entry points know of the observers. They tell of an event only while
 * observe_is_on(), unless noted. None of these changes errno, is a cancellation point, or shows to
 * a race detector. */
#ifndef PRELOAD_OBSERVERS_OBSERVERS_H
#define PRELOAD_OBSERVERS_OBSERVERS_H

#include "compat/detectors/detector.h"
#include "preload/observers/avoidance/avoidance.h"
#include "preload/observers/inline_path.h"
#include "preload/observers/shared/events.h"
#include "preload/support/span.h"

static ALWAYS_INLINE bool observe_is_on(void)
{
    return shim.interest != INTEREST_NONE;
}

static ALWAYS_INLINE bool observe_wants_acquisitions(void)
{
    return shim.interest >= INTEREST_HOLDS;
}

static ALWAYS_INLINE bool observe_wants_release(const void *object)
{
    return observe_is_on() && (observe_wants_acquisitions() || observe_watched(object));
}

/* Whether a wake is of interest, for an object whose acquisitions nobody hears of. */
static inline bool observe_finds_waiters(const void *object)
{
    bool is_watched = false;
    UNDETECTED(is_watched = observe_watched(object));
    return is_watched;
}

/* Sets `shim.interest` and `shim.watching`. It may be running inside malloc. */
void observe_start(const struct settings *settings);
/* Else nobody wants to hear of OPERATION_FUTEX and those after it. */
bool observe_times_waits(void);
/* From the library's constructor and destructor, observing or not. */
void observe_loaded(void);
void observe_exiting(void);

/* The caller fills in `call`, `holder`, `timed` and `doubtful`. Every begin has an end, a cancelled
 * wait too. A served lock is held at the end. A condvar wait is between giving up its mutex and
 * going for it again, both of which are reported as the mutex's own events. */
void observe_wait_begin(struct observed_wait *wait);
void observe_wait_end(struct observed_wait *wait, enum outcome outcome);

/* Between the two. If the wait would close a cycle of waits, this lasts until the thread is woken,
 * perhaps for ever, so the wait's end must be provided for by then. */
void observe_wait_blocks(struct observed_wait *wait);

/* If it is not served by `split_at_ns`, which its begin may have set. */
void observe_wait_lasts(struct observed_wait *wait);

void observe_loop(const struct observed_loop *loop);

/* Before anything else of a condvar wait. */
void observe_cond_wait(const struct call *call, struct mutex *mutex);

/* A lock or a semaphore's unit was taken, with or without a wait. A try and a timed call
 * `may_give_up`. */
void observe_acquired(const struct call *call, bool may_give_up);

void observe_try_failed(const struct call *call);

/* Begin comes before the releasing store and must be quick; after it the object may be gone. For a
 * semaphore both may run inside a signal handler. */
void observe_release_begin(struct observed_release *release);
void observe_release_end(struct observed_release *release);

void observe_initialised(const struct call *call);
/* Before an attempt that may fail or block; and after one that has succeeded. */
void observe_destroying(const struct call *call);
void observe_destroyed(const struct call *call);

/* Observing or not, since rules go by names too. Returns 0, ENAMETOOLONG or ENOMEM. */
int observe_named(const void *object, struct span name);

/* Observing or not. A launch may come from a child of vfork. One that replaces the program has an
 * end only if it fails. `child` is negative then, and 0 if it is not known. */
void observe_launch_begin(struct observed_launch *launch);
void observe_launch_end(const struct observed_launch *launch, pid_t child);

/* Observing or not. */
void observe_set_profiling(bool on);

#endif
