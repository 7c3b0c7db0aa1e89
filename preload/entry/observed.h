/* Runs one step of an entry point under the eyes of the observers. Only while `shim.observing`. */
#ifndef PRELOAD_ENTRY_OBSERVED_H
#define PRELOAD_ENTRY_OBSERVED_H

#include "compat/clock.h"
#include "compat/detectors/detector.h"
#include "preload/observers/observers.h"

#include <errno.h>

/* Runs `wait`, which blocks and returns 0 or an errno value, or is cancelled. */
int observed_wait(const struct call *call, pid_t holder, const struct deadline *deadline,
                  int (*wait)(const struct call *, const struct deadline *));

int observed_release(const struct call *call, int (*release)(const struct call *));

static inline bool means_acquired(int result)
{
    return result == 0 || result == EOWNERDEAD;
}

/* These report a call's result and pass it on. */

static inline int observed_lock_result(const struct call *call, bool may_give_up, int result)
{
    if (shim.observing_all && means_acquired(result))
        UNDETECTED(observe_acquired(call, may_give_up));
    return result;
}

static inline int observed_try_result(const struct call *call, int result)
{
    if (result == EBUSY)
        UNDETECTED(observe_try_failed(call));
    return observed_lock_result(call, true, result);
}

/* These need no test of `shim.observing` first. */

static inline void observed_destroying(const struct call *call)
{
    if (shim.observing)
        UNDETECTED(observe_destroying(call));
}

static inline int observed_init_result(struct call call, int result)
{
    if (shim.observing && result == 0)
        UNDETECTED(observe_initialised(&call));
    return result;
}

static inline int observed_destroy_result(struct call call, size_t size, int result)
{
    if (shim.observing && result == 0)
        UNDETECTED(observe_destroyed(&call));
    if (result == 0)
        detector_forget(call.object, size);
    return result;
}

#endif
