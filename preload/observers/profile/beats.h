/* Samples the blame on a lock that is released too often to time each release. Its clock for blame
 * then moves in beats. Whoever holds the lock at a beat is charged a whole beat for each waiter,
 * and other releases nothing, which is right on average and within a beat for a long hold.
 *
 *     holds    |-A-|-B-|-A-|---C---|-A-|-B-|---------D---------|-A-|
 *     beats      ^                ^                ^                ^
 *     charged    A                C                D                A
 *
 * So after one release a thread may skip its others until the next beat (shared/lull.h). */
#ifndef PRELOAD_OBSERVERS_PROFILE_BEATS_H
#define PRELOAD_OBSERVERS_PROFILE_BEATS_H

#include "preload/observers/profile/tracked.h"
#include "preload/observers/shared/events.h"

/* A power of two, so that no program's round period keeps step with it. */
#define BEAT_NS (UINT64_C(1) << 17)

static inline bool beats_are_on(const struct tracked_object *tracked, uint64_t now_ns)
{
    return now_ns < atomic_load_explicit(&tracked->beats_until_ns, memory_order_relaxed);
}

/* What the lock's clock for blame shows. It stands at the last timed release until the first beat,
 * or each waiter who came in between would leave the difference behind as delay. */
static inline uint64_t beats_time(const struct tracked_object *tracked, uint64_t now_ns)
{
    if (!beats_are_on(tracked, now_ns))
        return now_ns;
    const uint64_t beat_ns = now_ns & ~(BEAT_NS - 1);
    const uint64_t released_ns = atomic_load(&tracked->blame.released_ns);
    return released_ns > beat_ns ? released_ns : beat_ns;
}

/* For an entry that passes to another object. */
static inline void beats_stop(struct tracked_object *tracked)
{
    atomic_store_explicit(&tracked->beats_until_ns, 0, memory_order_relaxed);
}

/* Before a release is charged: puts a hot lock on beats, or keeps it there. */
void beats_consider(struct tracked_object *tracked, const struct call *call, uint64_t now_ns);

/* Once for each release that is heard of: how many it stands for. */
uint32_t beats_count_release(const void *lock);

/* For a lock on beats. Until a release has taken this beat's blame, only readers who leave others
 * behind are skipped. Their lull ends with the beat too, since a reader's turn is timed from the
 * last of its releases that was heard of. */
void beats_begin_lull(const struct call *call, uint64_t now_ns, bool took_blame);

#endif
