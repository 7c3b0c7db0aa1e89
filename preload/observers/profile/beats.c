#include "preload/observers/profile/beats.h"

#include "compat/ticks.h"
#include "preload/observers/profile/objects.h"
#include "preload/observers/profile/recorded_threads.h"
#include "preload/observers/profile/retake_table.h"
#include "preload/observers/shared/lull.h"

#define ON_BEATS_FOR_NS (100 * MILLISECOND)

/* One release in so many of a lull's is heard of. */
enum {
    RELEASES_PER_COUNT = 128
};

THREAD_LOCAL struct lull own_lull;

void beats_consider(struct tracked_object *tracked, const struct call *call, uint64_t now_ns)
{
    if (!is_lock(call) || file_header->detail != PROFILE_DETAIL_WAITS ||
        beats_are_on(tracked, now_ns + ON_BEATS_FOR_NS / 2))
        return;
    const uint64_t last_ns =
        atomic_exchange_explicit(&tracked->heard_ns, now_ns, memory_order_relaxed);
    /* A thread that can afford to unwind every release can afford to time it. */
    if (now_ns - last_ns < BEAT_NS / 2 && sampler_is_thinning(recorded_thread_sampler(), now_ns))
        atomic_store_explicit(&tracked->beats_until_ns, now_ns + ON_BEATS_FOR_NS,
                              memory_order_relaxed);
}

uint32_t beats_count_release(const void *lock)
{
    if (own_lull.lock != lock)
        return 1;
    own_lull.lock = NULL;
    return own_lull.countdown == 0 ? RELEASES_PER_COUNT : 1;
}

/* A retake is inferred from every release of its mutex. The mutexes that only glibc can run are
 * asked about twice for each release. Avoidance watches releases too. */
static bool needs_every_release(const struct call *call)
{
    return shim.avoiding ||
           (call->operation == OPERATION_MUTEX &&
            (mutex_needs_glibc(call->object) || retake_find(call->object) != NULL));
}

void beats_begin_lull(const struct call *call, uint64_t now_ns, bool took_blame)
{
    if (!atomic_load_explicit(&ticks_are_cycles, memory_order_relaxed) || needs_every_release(call))
        return;
    own_lull.began_cycles = counter_read();
    own_lull.cycles = (uint32_t)ticks_cycles_in(BEAT_NS - now_ns % BEAT_NS);
    own_lull.took_blame = took_blame;
    /* By chance, or a loop of a fitting length would show only one of its releases. */
    if (own_lull.countdown == 0)
        own_lull.countdown =
            (uint16_t)(1 + (hash_mix(0, now_ns) >> 32) % (2 * RELEASES_PER_COUNT - 1));
    own_lull.lock = call->object;
}
