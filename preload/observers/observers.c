/* Hands each event to the observers that are switched on. */
#include "preload/observers/observers.h"

#include "compat/clock.h"
#include "compat/unwind/modules.h"
#include "preload/observers/checks/checks.h"
#include "preload/observers/log/log.h"
#include "preload/observers/profile/absences.h"
#include "preload/observers/profile/recorder.h"
#include "preload/observers/shared/names.h"

#include <errno.h>

static bool logging;
static bool profiling;
static bool profiling_all;
static bool checking;

void observe_start(const struct settings *settings)
{
    const bool wants_profile = settings->profile[0] != '\0';
    logging = settings->log[0] != '\0' && log_start(settings);
    checking = settings->checks != 0;
    if (logging || wants_profile || checking)
        modules_start();
    profiling = wants_profile && recorder_start(settings);
    profiling_all = profiling && settings->detail != DETAIL_WAITS;
    if (checking)
        checks_start(settings, profiling);
    shim.observing = logging || profiling || checking;
    shim.observing_all = profiling_all || checking;
}

void observe_loaded(void)
{
    if (logging)
        log_loaded();
    if (checking)
        checks_loaded();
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
    if (logging || profiling)
        wait->began_ns = clock_now_ns();
    if (profiling)
        recorder_wait_begin(wait);
}

void observe_wait_blocks(struct observed_wait *wait)
{
    if (checking)
        checks_wait_blocks(wait);
}

void observe_cond_wait(const struct call *call, struct mutex *mutex)
{
    if (checking)
        checks_cond_wait(call, mutex);
}

void observe_wait_end(struct observed_wait *wait, enum outcome outcome)
{
    const uint64_t ended_ns = logging || profiling ? clock_now_ns() : 0;
    if (checking)
        checks_wait_end(wait, outcome);
    if (profiling)
        recorder_wait_end(wait, outcome, ended_ns);
    if (logging && outcome != OUTCOME_FAILED)
        log_wait(wait, outcome, ended_ns - wait->began_ns);
}

void observe_acquired(const struct call *call, bool may_give_up)
{
    if (checking)
        checks_acquired(call, may_give_up);
    if (profiling_all)
        recorder_acquired(call);
}

void observe_try_failed(const struct call *call)
{
    if (profiling)
        recorder_try_failed(call);
}

void observe_release_begin(struct observed_release *release)
{
    if (checking)
        checks_release_begin(release);
    release->profiled = profiling_all || (profiling && observe_watched(release->call->object));
    if (release->profiled)
        recorder_release_begin(release);
}

void observe_release_end(struct observed_release *release)
{
    if (checking)
        checks_release_end(release);
    if (release->profiled)
        recorder_release_end(release);
}

void observe_initialised(const struct call *call)
{
    names_forget(call->object);
    if (profiling)
        recorder_initialised(call);
    if (checking)
        checks_initialised(call);
}

void observe_destroying(const struct call *call)
{
    if (checking)
        checks_destroying(call);
}

void observe_destroyed(const struct call *call)
{
    if (checking)
        checks_destroyed(call);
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

void observe_launch_begin(struct observed_launch *launch)
{
    absences_launch_begin(launch);
}

void observe_launch_end(const struct observed_launch *launch, pid_t child)
{
    absences_launch_end(launch, child);
}

void observe_set_profiling(bool on)
{
    if (profiling)
        recorder_set_paused(!on);
}
