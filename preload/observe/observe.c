/* Hands each event to the observers that are switched on. */
#include "preload/observe/observe.h"

#include "compat/clock.h"
#include "compat/modules.h"
#include "preload/observe/log.h"
#include "preload/observe/names.h"
#include "preload/profile/recorder.h"

#include <errno.h>

_Atomic uint32_t observe_watchers[1 << WATCH_BITS];

static bool logging;
static bool profiling;

void observe_start(const struct settings *settings)
{
    const bool wants_profile = settings->profile[0] != '\0';
    logging = settings->log[0] != '\0' && log_start(settings);
    if (logging || wants_profile)
        modules_start();
    profiling = wants_profile && recorder_start(settings);
    shim.observing = logging || profiling;
    shim.observing_all = profiling && settings->detail != DETAIL_WAITS;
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
    if (profiling)
        recorder_finish();
}

void observe_wait_begin(struct observed_wait *wait)
{
    wait->began_ns = clock_now_ns();
    if (profiling)
        recorder_wait_begin(wait);
}

void observe_wait_end(struct observed_wait *wait, enum outcome outcome)
{
    const uint64_t ended_ns = clock_now_ns();
    if (profiling)
        recorder_wait_end(wait, outcome, ended_ns);
    if (logging && outcome != OUTCOME_FAILED)
        log_wait(wait, outcome, ended_ns - wait->began_ns);
}

void observe_acquired(const struct call *call)
{
    if (profiling)
        recorder_acquired(call);
}

void observe_try_failed(const struct call *call)
{
    if (profiling)
        recorder_try_failed(call);
}

void observe_release_begin(struct observed_release *release)
{
    if (profiling)
        recorder_release_begin(release);
}

void observe_release_end(struct observed_release *release)
{
    if (profiling)
        recorder_release_end(release);
}

void observe_initialised(const struct call *call)
{
    names_forget(call->object);
    if (profiling)
        recorder_initialised(call);
}

void observe_destroyed(const struct call *call)
{
    if (profiling)
        recorder_destroyed(call);
    names_forget(call->object);
}

int observe_named(const void *object, struct span name)
{
    const uint32_t before = names_id_of(object);
    if (before != 0 && span_equals(name, span_until(names_text(before), '\0')))
        return 0;
    const bool fits = names_give(object, name);
    if (profiling && names_id_of(object) != before)
        recorder_renamed(object);
    return fits ? 0 : ENOMEM;
}

void observe_set_profiling(bool on)
{
    if (profiling)
        recorder_set_paused(!on);
}
