#include "tools/report/classes/evidence.h"

#include "compat/clock.h"
#include "tools/report/classes/code.h"
#include "tools/report/classes/pattern.h"
#include "tools/report/classes/plumbing.h"

#include <linux/futex.h>

enum {
    HELD_WITH_WAITERS = 2,
    /* Of the state of Rust's RwLock: the bits that count its holders. */
    RUST_HOLDERS = (1 << 30) - 1,
};

typedef bool question(const struct frame *frame);

static bool answer(const struct wait *wait, question *ask, const struct frame *frame)
{
    if (!frame)
        return false;
    const uintptr_t key[] = {(uintptr_t)ask, (uintptr_t)frame};
    bool is_new = false;
    bool *const known = map_get(wait->memory, key, sizeof key, sizeof *known, &is_new);
    if (is_new)
        *known = ask(frame);
    return *known;
}

/* From the innermost frame outside libc, which is 0, outwards. Null beyond the stack. */
static const struct frame *caller(const struct wait *wait, size_t number)
{
    const size_t index = libc_depth(wait->stack) + number;
    return index < wait->stack->depth ? wait->stack->frames[index] : NULL;
}

static bool waits_by(const struct wait *wait, uint32_t operation)
{
    return wait->object->futex_operation == operation;
}

bool is_one_of_many(const struct wait *wait)
{
    return wait->object->flags & (PROFILE_OBJECT_GROUP | PROFILE_OBJECT_OVERFLOW);
}

/* The lock that a Python condition or join sleeps on serves once. Who wakes says less there, since
 * a thread's latest wait is mostly for the GIL. */
bool is_woken_often(const struct wait *wait)
{
    return wait->object->wakes > 3;
}

static bool waiters_wake(const struct wait *wait)
{
    const struct profile_object *const object = wait->object;
    return object->wakes_by_waiters && object->wakes_by_waiters >= object->wakes / 2;
}

enum nature nature_by_wakers(const struct wait *wait)
{
    if (!wait->saw_wakes)
        return NATURE_UNCLASSED;
    if (!waiters_wake(wait))
        return NATURE_REST;
    /* A thread may have waited for one of a group and woken another, as in a pipeline. */
    return is_one_of_many(wait) ? NATURE_UNCLASSED : NATURE_LOCK;
}

/* A counter of signals passes through 2 as well, but gets there by two wakes from others. */
static bool sleeps_at_two(const struct wait *wait)
{
    return wait->object->futex_value == HELD_WITH_WAITERS &&
           (!wait->saw_wakes || waiters_wake(wait));
}

bool is_like_mutex(const struct wait *wait)
{
    return waits_by(wait, FUTEX_WAIT_PRIVATE) && sleeps_at_two(wait);
}

bool is_like_taken_semaphore(const struct wait *wait)
{
    return wait->object->futex_value < HELD_WITH_WAITERS && wait->object->wakes > 2 &&
           nature_by_wakers(wait) == NATURE_LOCK;
}

static bool is_glibcs(const struct wait *wait)
{
    return libc_depth(wait->stack) > 0 && !fits("syscall", wait->stack->frames[0]->name);
}

bool is_glibcs_lock(const struct wait *wait)
{
    return is_glibcs(wait) && waits_by(wait, FUTEX_WAIT_PRIVATE) &&
           wait->object->futex_value == HELD_WITH_WAITERS;
}

/* The kernel clears the thread's id and wakes without the private flag. */
bool is_glibcs_join(const struct wait *wait)
{
    return is_glibcs(wait) && waits_by(wait, FUTEX_WAIT_BITSET | FUTEX_CLOCK_REALTIME) &&
           wait->object->futex_value > 0;
}

bool is_glibcs_semaphore(const struct wait *wait)
{
    return is_glibcs(wait) && wait->object->futex_value == 0 &&
           (wait->object->futex_operation & (uint32_t)FUTEX_CMD_MASK) == FUTEX_WAIT_BITSET;
}

static bool has_rusts_std(const struct frame *frame)
{
    return file_has_text(frame, ".comment", "rustc version") ||
           file_has_text(frame, ".rodata", "RUST_BACKTRACE");
}

bool is_rusts(const struct wait *wait)
{
    return waits_by(wait, FUTEX_WAIT_BITSET_PRIVATE) &&
           answer(wait, has_rusts_std, caller(wait, 0));
}

static bool counts_rusts_holders(const struct frame *frame)
{
    return code_has_constant(frame, RUST_HOLDERS);
}

/* Writers sleep on a counter, just as a Condvar's waiters do. */
bool is_rusts_rwlock(const struct wait *wait)
{
    const uint32_t value = wait->object->futex_value;
    return is_rusts(wait) && ((value > RUST_HOLDERS && value != UINT32_MAX) ||
                              answer(wait, counts_rusts_holders, caller(wait, 0)) ||
                              answer(wait, counts_rusts_holders, caller(wait, 1)));
}

bool is_rusts_mutex(const struct wait *wait)
{
    return is_rusts(wait) && sleeps_at_two(wait);
}

bool is_rusts_parker(const struct wait *wait)
{
    return is_rusts(wait) && wait->object->futex_value == UINT32_MAX;
}

/* Once and Mutex sleep at values from 2 to 7. Only on x86 has an RwLock been ruled out. */
bool is_rusts_condvar(const struct wait *wait)
{
    const uint32_t value = wait->object->futex_value;
    return is_rusts(wait) && (value < 2 || value > 7) && code_shows_constants(caller(wait, 0));
}

static bool knows_seconds(const struct frame *frame)
{
    return code_has_constant(frame, SECOND) || code_has_constant(frame, SECOND - 1);
}

/* The lock's slow path; and futex_wait, unless that is inlined and has lost its time-out. */
size_t rusts_plumbing(const struct wait *wait)
{
    return answer(wait, knows_seconds, caller(wait, 0)) ? 2 : 1;
}

static bool is_built_by_go(const struct frame *frame)
{
    return file_has_text(frame, ".go.buildinfo", "Go buildinf");
}

bool is_gos(const struct wait *wait)
{
    return waits_by(wait, FUTEX_WAIT_PRIVATE) && answer(wait, is_built_by_go, caller(wait, 0));
}

bool is_gos_lock(const struct wait *wait)
{
    return is_gos(wait) && wait->object->futex_value == HELD_WITH_WAITERS;
}

bool is_libgomps_lock(const struct wait *wait)
{
    return wait->object->futex_value == UINT32_MAX;
}

static bool calls_anything(const struct frame *frame)
{
    return code_calls(frame, NULL);
}

/* A team's barrier runs tasks. The one at which the pool rests calls nothing. */
bool is_libgomps_team_barrier(const struct wait *wait)
{
    return answer(wait, calls_anything, caller(wait, 0));
}

static bool signals_threads(const struct frame *frame)
{
    return code_calls(frame, "pthread_kill");
}

/* A thread sleeps and waits for the GVL on the same condition variable. But the first in line for
 * the GVL is also the timer, which interrupts others. */
bool is_rubys_gvl(const struct wait *wait)
{
    return answer(wait, signals_threads, caller(wait, 0)) ||
           answer(wait, signals_threads, caller(wait, 1));
}

static bool shortens_list(const struct frame *frame)
{
    return code_calls(frame, "PyList_SetSlice");
}

/* Its idle workers pass a lock on to one another. */
bool is_pythons_simple_queue(const struct wait *wait)
{
    return answer(wait, shortens_list, caller(wait, 1));
}
