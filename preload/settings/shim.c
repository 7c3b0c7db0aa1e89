#include "preload/settings/shim.h"

#include "compat/detectors/detector.h"

struct shim shim = {.lock_detour = 1, .unlock_detour = 1, .wrapped = UINT32_MAX};

void shim_open_fast_paths(void)
{
    /* Our uncontended mutex does what glibc's does, so it also spares an observed glibc a call. */
    const bool lock_inline = (shim.mutex != NULL || shim.steering || shim.observing) &&
                             !shim.observing_all && detector == NULL &&
                             !shim_may_be_wrapped(PRIMITIVE_MUTEX);
    /* Release: to the entry points' loads, which go on to call thread_id(). */
    atomic_store_explicit(&shim.lock_detour, !lock_inline, memory_order_release);
    atomic_store_explicit(&shim.unlock_detour, !lock_inline || shim.observing,
                          memory_order_release);

    const bool unwatched = !shim.observing && detector == NULL;
    shim.bare[PRIMITIVE_MUTEX] = unwatched && shim.mutex != NULL && !shim.steering;
    shim.bare[PRIMITIVE_COND] = unwatched && shim.cond != NULL;
    shim.bare[PRIMITIVE_SEM] = unwatched && shim.sem != NULL;
}

bool shim_begin_steering(void)
{
    if (shim.steering)
        return true;
    /* A race detector must hear of a lock and its unlock from the same side. */
    if (shim.stepped_aside || shim_may_be_wrapped(PRIMITIVE_MUTEX) ||
        (shim.mutex == NULL && detector != NULL))
        return false;
    shim.steering = true;
    shim_open_fast_paths();
    return true;
}
