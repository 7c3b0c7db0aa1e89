/* The delay that an object's waiters have suffered and that no release has been charged with yet.
 *
 * One word holds the number of waiters and the sum of the times since which each is unaccounted
 * for, so the delay is `waiters * now - sum`, modulo the field's width. A release takes it all by
 * setting the sum to `waiters * now`. A waiter that is served takes back its share since the last
 * release: that time went into waking up, and is nobody's fault. */
#ifndef PRELOAD_OBSERVERS_PROFILE_BLAME_H
#define PRELOAD_OBSERVERS_PROFILE_BLAME_H

#include <stdatomic.h>
#include <stdint.h>

/* Up to a million waiters and, in units of 64 ns, six days of delay between two releases. */
enum {
    BLAME_WAITER_BITS = 20,
    BLAME_UNIT_BITS = 6
};

struct blame {
    _Atomic uint64_t word;
    _Atomic uint64_t released_ns;
};

static inline uint64_t blame_time_field(uint64_t ns)
{
    return ns >> BLAME_UNIT_BITS << BLAME_WAITER_BITS;
}

static inline uint64_t blame_waiters_in(uint64_t word)
{
    return word & ((1U << BLAME_WAITER_BITS) - 1);
}

/* Returns the number of waiters, this one included. */
static inline uint64_t blame_join(struct blame *blame, uint64_t began_ns)
{
    return blame_waiters_in(atomic_fetch_add(&blame->word, blame_time_field(began_ns) + 1)) + 1;
}

/* Leaves the delay up to `blamed_until_ns` for a release to take, unless one has. */
static inline void blame_leave(struct blame *blame, uint64_t blamed_until_ns)
{
    const uint64_t released_ns = atomic_load(&blame->released_ns);
    const uint64_t since = released_ns > blamed_until_ns ? released_ns : blamed_until_ns;
    atomic_fetch_sub(&blame->word, blame_time_field(since) + 1);
}

/* `released_ns` moves first, so a waiter who leaves in between leaves its delay for this release.
 */
static inline uint64_t blame_take(struct blame *blame, uint64_t now_ns)
{
    if (atomic_load(&blame->released_ns) < now_ns)
        atomic_store(&blame->released_ns, now_ns);
    uint64_t word = atomic_load(&blame->word);
    for (;;) {
        const uint64_t settled = blame_waiters_in(word) * (blame_time_field(now_ns) + 1);
        const int64_t delay = (int64_t)(settled - word);
        if (delay <= 0) /* a waiter or another reader's release looked at the clock later */
            return 0;
        if (atomic_compare_exchange_weak(&blame->word, &word, settled))
            return (uint64_t)delay >> BLAME_WAITER_BITS << BLAME_UNIT_BITS;
    }
}

/* Drops what an earlier object left behind. */
static inline void blame_forgive(struct blame *blame)
{
    uint64_t word = atomic_load(&blame->word);
    if (word != 0 && blame_waiters_in(word) == 0)
        atomic_compare_exchange_strong(&blame->word, &word, 0);
}

#endif
