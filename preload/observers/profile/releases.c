/* A releaser takes the delay that it caused just before it lets go, and unwinds afterwards. */
#include "compat/clock.h"
#include "compat/thread.h"
#include "preload/observers/profile/beats.h"
#include "preload/observers/profile/hold_times.h"
#include "preload/observers/profile/objects.h"
#include "preload/observers/profile/recorded_threads.h"
#include "preload/observers/profile/recorder.h"
#include "preload/observers/profile/retakes.h"
#include "preload/observers/profile/session.h"
#include "preload/observers/profile/stacks.h"
#include "preload/observers/shared/last_hold.h"

/* A release that caused this much delay is always unwound. */
enum {
    RARE_DELAY_NS = 5 * 1000 * 1000
};

static uint32_t witnesses_of(const struct tracked_object *tracked)
{
    return file_header->detail == PROFILE_DETAIL_WAITS
               ? (uint32_t)blame_waiters_in(atomic_load(&tracked->witnessed.word))
               : 0;
}

/* A witness that has waited for longer than a beat is without a CPU, and stands for nobody. */
static uint64_t take_witnessed(struct tracked_object *tracked, uint32_t witnesses, uint64_t now_ns)
{
    const uint64_t ns = blame_take(&tracked->witnessed, now_ns);
    return WITNESS_PERIOD * (ns < witnesses * BEAT_NS ? ns : witnesses * BEAT_NS);
}

static NEVER_INLINE void take_blame(struct recorded_release *recorded,
                                    struct tracked_object *tracked, const struct call *call)
{
    if (is_inner_recursion(call))
        return;
    const uint32_t waiters = (uint32_t)blame_waiters_in(atomic_load(&tracked->blame.word));
    const uint32_t witnesses = witnesses_of(tracked);
    recorded->at_ns = clock_now_ns();
    beats_consider(tracked, call, recorded->at_ns);
    recorded->on_beats = beats_are_on(tracked, recorded->at_ns);
    /* The delay is the last reader's, or brief reads would take all of a long one's. */
    const bool frees_lock = !leaves_other_readers(call);
    if (frees_lock) {
        objects_forget_debt(tracked, call->object);
        const uint64_t now_ns = beats_time(tracked, recorded->at_ns);
        recorded->delay_ns = blame_take(&tracked->blame, now_ns);
        if (witnesses != 0)
            recorded->witnessed_ns = take_witnessed(tracked, witnesses, now_ns);
    }
    if (recorded->delay_ns)
        recorded->waiters = waiters ? waiters : 1; /* they gave up */
    else if (!frees_lock || recorded->on_beats)
        recorded->waiters = waiters;
    if (recorded->waiters == 0 && witnesses != 0) {
        recorded->waiters = witnesses;
        recorded->count *= WITNESS_PERIOD;
    }
    if (recorded->on_beats)
        beats_begin_lull(call, recorded->at_ns, frees_lock);
}

/* Those that an earlier signal woke wait for the mutex now. */
static void take_blame_for_signal(struct recorded_release *recorded, struct tracked_object *tracked,
                                  const struct observed_release *release)
{
    const struct sleepers found = retakes_signal(release->call->object, release->wakes_everyone);
    if (found.asleep == 0 && found.woken != 0)
        return;
    take_blame(recorded, tracked, release->call);
    if (found.woken != 0)
        recorded->delay_ns = recorded->delay_ns / (found.asleep + found.woken) * found.asleep;
}

static NEVER_INLINE void take_blame_for_retakes(struct recorded_release *recorded,
                                                const struct call *call, struct retake_delay delay)
{
    recorded->tally =
        objects_tally(tracked_find_or_add(call->object, NEED_CONTENDED), call, NEED_CONTENDED);
    recorded->at_ns = recorded->at_ns ? recorded->at_ns : clock_now_ns();
    recorded->delay_ns += delay.ns;
    recorded->waiters += delay.waiters;
    file_raise(&tally_totals(recorded->tally, PROFILE_EXCLUSIVE)->most_waiters, recorded->waiters);
}

static void release_tracked(struct observed_release *release)
{
    struct recorded_release *const recorded = &release->recorded;
    const struct call *const call = release->call;
    struct tracked_object *const tracked = tracked_find(call->object);
    recorded->tally = objects_known_tally(tracked, call);
    if (!recorded->tally.object)
        return;

    if (file_header->detail != PROFILE_DETAIL_WAITS && is_lock(call)) {
        const uint64_t held_ns =
            hold_times_end(tracked, recorded->tally, call->object, side_of(call));
        if (file_header->detail == PROFILE_DETAIL_TRACE) {
            recorded->held_ns = held_ns;
            recorded->at_ns = clock_now_ns();
        }
    }
    if (atomic_load_explicit(&tracked->blame.word, memory_order_relaxed) == 0 &&
        witnesses_of(tracked) == 0)
        objects_forget_debt(tracked, call->object); /* a wait between two beats leaves none */
    else if (call->operation == OPERATION_COND)
        take_blame_for_signal(recorded, tracked, release);
    else
        take_blame(recorded, tracked, call);
}

void recorder_release_begin(struct observed_release *release)
{
    const struct call *const call = release->call;
    release->recorded = (struct recorded_release){.count = beats_count_release(call->object),
                                                  .side = (uint8_t)side_of(call)};
    if (!blames_releases(call) || !profile_is_open())
        return;
    release_tracked(release);
    /* Waiters of glibc's condvars who want a mutex back watch it. */
    if (call->operation == OPERATION_MUTEX && observe_watched(call->object)) {
        const struct retake_delay delay = retakes_release(call->object);
        if (delay.ns != 0)
            take_blame_for_retakes(&release->recorded, call, delay);
    }
}

/* The last of a relay of readers is charged for them all, but its own turn began no earlier than
 * its previous release. That tells starvation from one long hold. */
static uint64_t own_share(const struct recorded_release *recorded, struct recorded_thread *thread)
{
    if (!thread || recorded->side != PROFILE_SHARED)
        return recorded->delay_ns;
    const bool again = thread->last_read.object == recorded->tally.object;
    const uint64_t at_most = (recorded->at_ns - thread->last_read.released_ns) * recorded->waiters;
    thread->last_read = (struct last_read){recorded->tally.object, recorded->at_ns};
    return again && at_most < recorded->delay_ns ? at_most : recorded->delay_ns;
}

/* The first beat may have come at the very end of the hold. */
static uint64_t certain_part(const struct recorded_release *recorded, uint64_t ns)
{
    const uint64_t doubt_ns = recorded->on_beats ? BEAT_NS * recorded->waiters : 0;
    return ns > doubt_ns ? ns - doubt_ns : 0;
}

/* Beats are a sample already. Thinned as much as a flood of waits, hardly any would be left. */
static struct sampler *sampler_for(const struct recorded_release *recorded)
{
    struct recorded_thread *const thread = recorded_self();
    if (!thread)
        return NULL;
    return recorded->on_beats && (recorded->delay_ns || recorded->witnessed_ns)
               ? &thread->beat_sampler
               : &thread->sampler;
}

/* Returns the stack, or 0. */
static uint32_t charge(const struct recorded_release *recorded, const void *site)
{
    struct recorded_thread *const thread = recorded_thread_enter();
    struct sampler *const sampler = sampler_for(recorded);
    const uint32_t weight =
        recorded->delay_ns >= RARE_DELAY_NS ? 1 : sampler_draw(sampler, recorded->at_ns);
    const uint32_t stack = weight ? stacks_capture(site, sampler, recorded->at_ns) : 0;
    const uint64_t own_ns = certain_part(recorded, own_share(recorded, thread));
    tally_add_blame(
        recorded->tally, recorded->side, stack,
        (struct site_figures){.count = (uint64_t)weight * recorded->count,
                              .ns = weight * (recorded->delay_ns + recorded->witnessed_ns),
                              .longest_ns = own_ns,
                              .is_estimate = weight * recorded->count > 1 || recorded->on_beats ||
                                             recorded->witnessed_ns != 0});
    struct profile_object *const object = tally_object(recorded->tally);
    FILE_ADD(object->wakes, recorded->count);
    if (thread) {
        if (thread->tally.object == recorded->tally.object)
            FILE_ADD(object->wakes_by_waiters, recorded->count);
        recorded_thread_settle(thread);
        recorded_thread_leave(thread);
    }
    return stack;
}

static NEVER_INLINE void record_release(const struct recorded_release *recorded, const void *site)
{
    if (!profile_is_open())
        return;
    const uint32_t stack = recorded->waiters ? charge(recorded, site) : 0;
    if (recorded->held_ns == 0)
        return;
    struct recorded_thread *const thread = recorded_self();
    if (thread)
        recorded_thread_refresh_name(thread, recorded->at_ns);
    tally_add_event(&(struct profile_event){
        .type = PROFILE_EVENT_HOLD,
        .side = recorded->side,
        .tid = (uint32_t)thread_id(),
        .object = recorded->tally.object,
        .stack = stack,
        .began_ns = recorded->at_ns - recorded->held_ns,
        .ended_ns = recorded->at_ns,
    });
}

void recorder_release_end(struct observed_release *release)
{
    if (release->recorded.waiters | release->recorded.held_ns)
        record_release(&release->recorded, release->call->site);
}
