/* Hands each event to the observers that are switched on. */
#include "preload/observe/observe.h"

#include "compat/clock.h"
#include "compat/modules.h"
#include "preload/observe/log.h"

_Atomic uint32_t observe_watchers[1 << WATCH_BITS];

static bool logging;

void observe_start(const struct settings *settings)
{
    logging = settings->log[0] != '\0' && log_start(settings);
    shim.observing = logging;
    if (shim.observing)
        modules_start();
}

void observe_loaded(void)
{
    if (logging)
        log_loaded();
}

void observe_exiting(void)
{
    if (logging)
        log_exiting();
}

void observe_wait_begin(struct observed_wait *wait)
{
    wait->began_ns = clock_now_ns();
}

void observe_wait_end(struct observed_wait *wait, enum outcome outcome)
{
    const uint64_t waited_ns = clock_now_ns() - wait->began_ns;
    if (logging && outcome != OUTCOME_FAILED)
        log_wait(wait, outcome, waited_ns);
}

void observe_acquired(const struct call *call)
{
    (void)call;
}

void observe_try_failed(const struct call *call)
{
    (void)call;
}

void observe_release_begin(struct observed_release *release)
{
    (void)release;
}

void observe_release_end(struct observed_release *release)
{
    (void)release;
}

void observe_initialised(const struct call *call)
{
    (void)call;
}

void observe_destroyed(const struct call *call)
{
    (void)call;
}
