/* An exclusive hold is kept with the object, since any thread may end it. Read holds are kept with
 * the thread, a few at a time. */
#include "preload/observers/profile/hold_times.h"

#include "compat/thread.h"
#include "compat/ticks.h"
#include "preload/observers/profile/objects.h"
#include "preload/observers/profile/recorded_threads.h"
#include "preload/observers/profile/recorder.h"
#include "preload/observers/profile/session.h"

/* The program's lock makes its holder the only writer of its own figures. */
static bool is_sole_writer(struct tally tally, enum profile_side side)
{
    return side == PROFILE_EXCLUSIVE && !(tally.flags & TALLY_SHARED);
}

static inline void add(uint64_t *field, uint64_t amount, bool sole_writer)
{
    if (sole_writer)
        FILE_STORE(*field, FILE_LOAD(*field) + amount);
    else
        FILE_ADD(*field, amount);
}

/* A recursive mutex is held from its first lock to its last unlock. */
static void begin_exclusive(struct tracked_object *tracked)
{
    const uint32_t self = (uint32_t)thread_id();
    const bool again = atomic_load_explicit(&tracked->holder, memory_order_relaxed) == self;
    const uint32_t depth = again ? atomic_load_explicit(&tracked->depth, memory_order_relaxed) : 0;
    atomic_store_explicit(&tracked->holder, self, memory_order_relaxed);
    atomic_store_explicit(&tracked->depth, depth + 1, memory_order_relaxed);
    if (depth == 0)
        atomic_store_explicit(&tracked->held_since_ticks, ticks_now(), memory_order_relaxed);
}

/* When the hold began, or 0. */
static uint64_t end_exclusive(struct tracked_object *tracked)
{
    const uint32_t depth = atomic_load_explicit(&tracked->depth, memory_order_relaxed);
    if (depth == 0)
        return 0;
    atomic_store_explicit(&tracked->depth, depth - 1, memory_order_relaxed);
    return depth == 1 ? atomic_load_explicit(&tracked->held_since_ticks, memory_order_relaxed) : 0;
}

static struct read_hold *find_read_hold(struct recorded_thread *thread, const void *object)
{
    for (unsigned i = 0; thread && i < TIMED_READ_HOLDS; i++)
        if (thread->read_holds[i].object == object)
            return &thread->read_holds[i];
    return NULL;
}

static NEVER_INLINE void begin_shared(const void *object)
{
    struct read_hold *const hold = find_read_hold(recorded_self(), NULL);
    if (hold)
        *hold = (struct read_hold){object, ticks_now()};
}

static NEVER_INLINE uint64_t end_shared(const void *object)
{
    struct read_hold *const hold = find_read_hold(recorded_self(), object);
    if (!hold)
        return 0;
    hold->object = NULL;
    return hold->since_ticks;
}

void recorder_acquired(const struct call *call, bool may_give_up)
{
    (void)may_give_up;
    if (!profile_ensure_open())
        return;
    struct tracked_object *tracked = tracked_find(call->object);
    struct tally tally = objects_known_tally(tracked, call);
    if (UNLIKELY(!tally.object)) {
        tracked = tracked_find_or_add(call->object, NEED_UNCONTENDED);
        tally = objects_tally(tracked, call, NEED_UNCONTENDED);
    }
    const enum profile_side side = side_of(call);
    const bool lock = is_lock(call);
    add(&tally_totals(tally, side)->acquisitions, 1, lock && is_sole_writer(tally, side));
    if (!lock || !tracked)
        return;
    if (side == PROFILE_SHARED)
        begin_shared(call->object);
    else
        begin_exclusive(tracked);
}

uint64_t hold_times_end(struct tracked_object *tracked, struct tally tally, const void *object,
                        enum profile_side side)
{
    const uint64_t since = side == PROFILE_SHARED ? end_shared(object) : end_exclusive(tracked);
    if (since == 0)
        return 0;
    const uint64_t measured_ns = ticks_ns_since(since);
    const uint64_t ns = measured_ns > 0 ? measured_ns : 1; /* it may fit between two ticks */
    struct profile_totals *const totals = tally_totals(tally, side);
    add(&totals->holds, 1, is_sole_writer(tally, side));
    add(&totals->hold_ns, ns, is_sole_writer(tally, side));
    file_raise(&totals->longest_hold_ns, ns);
    return ns;
}
