/* What lockshim.h calls. */
#include "lockshim.h"

#include "compat/detectors/detector.h"
#include "preload/entry/start.h"
#include "preload/observers/observers.h"
#include "preload/steering/steering.h"
#include "preload/support/span.h"

#include <errno.h>

const char *lockshim_algorithm(const char *primitive)
{
    shim_ensure_started();
    const char *name = NULL;
    for (enum primitive row = 0; primitive != NULL && row < PRIMITIVE_COUNT; row++)
        if (span_is(span_until(primitive, '\0'), settings_table[row].flag))
            UNDETECTED(name = row == PRIMITIVE_MUTEX ? steering_default().name : shim.names[row]);
    return name;
}

int lockshim_set_name(const void *lock, const char *name)
{
    shim_ensure_started();
    return lock == NULL ? EINVAL : observe_named(lock, span_until(name != NULL ? name : "", '\0'));
}

int lockshim_set_algorithm(pthread_mutex_t *mutex, const char *algorithm)
{
    shim_ensure_started();
    int row = ALGORITHM_UNSET;
    if (mutex == NULL ||
        (algorithm != NULL && !settings_find_mutex(span_until(algorithm, '\0'), &row)))
        return EINVAL;
    bool chosen = false;
    UNDETECTED(chosen = steering_choose((struct mutex *)mutex, row, CALL_SITE));
    return chosen ? 0 : ENOTSUP;
}

void lockshim_set_profiling(int on)
{
    shim_ensure_started();
    observe_set_profiling(on != 0);
}
