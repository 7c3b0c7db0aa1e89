/* Hands each event to the observers that want it. */
#include "preload/observers/observers.h"

#include "compat/clock.h"
#include "compat/detectors/detector.h"
#include "preload/observers/shared/names.h"
#include "preload/observers/table.h"

#include <errno.h>

enum {
    ROWS = sizeof observers / sizeof *observers,
    EVERYONE = (1 << ROWS) - 1
};

/* Sets of rows. */
static unsigned switched_on, hearing_all, timing_waits;

#ifdef __clang__
#define UNROLLED _Pragma("unroll")
#else
#define UNROLLED _Pragma("GCC unroll 8")
#endif

#define TELL_IN_ORDER(row, audience, hook, ...)                                                  \
    UNROLLED for (int step = 0; step < ROWS; step++) if (observers[row].hook != NULL &&          \
                                                         ((audience) >> (row)&1)) observers[row] \
        .hook(__VA_ARGS__)

/* The life of the process, and the start of an object's, go down the table. The rest goes up. */
#define TELL_DOWN(...) TELL_IN_ORDER(step, __VA_ARGS__)
#define TELL(...) TELL_IN_ORDER(ROWS - 1 - step, __VA_ARGS__)

void observe_start(const struct settings *settings)
{
    switched_on = hearing_all = timing_waits = 0;
    for (int row = 0; row < ROWS; row++) {
        const enum interest interest = observers[row].start(settings);
        switched_on |= (unsigned)(interest >= INTEREST_WAITS) << row;
        hearing_all |= (unsigned)(interest >= INTEREST_HOLDS) << row;
        timing_waits |= switched_on & (unsigned)(observers[row].wait_end != NULL) << row;
        if (interest > shim.interest)
            shim.interest = interest;
    }
    shim.watching = switched_on != hearing_all;
}

bool observe_times_waits(void)
{
    return timing_waits != 0;
}

void observe_loaded(void)
{
    UNDETECTED(TELL_DOWN(switched_on, loaded));
}

void observe_exiting(void)
{
    UNDETECTED(TELL_DOWN(switched_on, exiting));
}

static void begin_wait(struct observed_wait *wait)
{
    if (timing_waits != 0)
        wait->began_ns = clock_now_ns();
    TELL(switched_on, wait_begin, wait);
}

void observe_wait_begin(struct observed_wait *wait)
{
    if (!wait->doubtful)
        UNDETECTED(begin_wait(wait));
}

void observe_wait_blocks(struct observed_wait *wait)
{
    UNDETECTED(TELL(switched_on, wait_blocks, wait));
}

void observe_wait_lasts(struct observed_wait *wait)
{
    UNDETECTED(TELL(switched_on, wait_lasts, wait));
}

static void end_wait(struct observed_wait *wait, enum outcome outcome)
{
    const unsigned timing = wait->doubtful ? 0 : timing_waits;
    const uint64_t ended_ns = timing != 0 ? clock_now_ns() : 0;
    TELL(switched_on, wait_unblocks, wait, outcome);
    TELL(timing, wait_end, wait, outcome, ended_ns);
}

void observe_wait_end(struct observed_wait *wait, enum outcome outcome)
{
    UNDETECTED(end_wait(wait, outcome));
}

void observe_loop(const struct observed_loop *loop)
{
    UNDETECTED(TELL(timing_waits, loop, loop));
}

void observe_cond_wait(const struct call *call, struct mutex *mutex)
{
    UNDETECTED(TELL(switched_on, cond_wait, call, mutex));
}

void observe_acquired(const struct call *call, bool may_give_up)
{
    UNDETECTED(TELL(hearing_all, acquired, call, may_give_up));
}

void observe_try_failed(const struct call *call)
{
    UNDETECTED(TELL(switched_on, try_failed, call));
}

static void begin_release(struct observed_release *release)
{
    const bool is_watched = shim.watching && observe_watched(release->call->object);
    release->audience = is_watched ? switched_on : hearing_all;
    TELL(release->audience, release_begin, release);
}

void observe_release_begin(struct observed_release *release)
{
    UNDETECTED(begin_release(release));
}

void observe_release_end(struct observed_release *release)
{
    UNDETECTED(TELL(release->audience, release_end, release));
}

void observe_initialised(const struct call *call)
{
    UNDETECTED(names_forget(call->object); TELL_DOWN(switched_on, initialised, call));
}

void observe_destroying(const struct call *call)
{
    UNDETECTED(TELL(switched_on, destroying, call));
}

void observe_destroyed(const struct call *call)
{
    UNDETECTED(TELL(switched_on, destroyed, call); names_forget(call->object));
}

static int rename_object(const void *object, struct span name)
{
    const uint32_t before = names_id_of(object);
    if (before != 0 && span_equals(name, span_until(names_text(before), '\0')))
        return 0;
    const bool fits = names_give(object, name);
    if (names_id_of(object) != before)
        TELL(switched_on, renamed, object);
    return fits ? 0 : ENOMEM;
}

int observe_named(const void *object, struct span name)
{
    if (name.length > LONGEST_LOCK_NAME)
        return ENAMETOOLONG;
    int error = 0;
    if (observe_is_on() || shim.steering)
        UNDETECTED(error = rename_object(object, name));
    return error;
}

void observe_launch_begin(struct observed_launch *launch)
{
    UNDETECTED(TELL(EVERYONE, launch_begin, launch));
}

void observe_launch_end(const struct observed_launch *launch, pid_t child)
{
    UNDETECTED(TELL(EVERYONE, launch_end, launch, child));
}

void observe_set_profiling(bool on)
{
    UNDETECTED(TELL(switched_on, set_paused, !on));
}
