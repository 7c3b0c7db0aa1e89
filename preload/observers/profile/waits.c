/* A waiter does its work before it blocks. Once it has the lock it only notes the time and leaves
 * the count of waiters; its record is folded into the tables when it next waits or is blamed. */
#include "compat/thread.h"
#include "preload/observers/profile/beats.h"
#include "preload/observers/profile/objects.h"
#include "preload/observers/profile/recorded_threads.h"
#include "preload/observers/profile/recorder.h"
#include "preload/observers/profile/retakes.h"
#include "preload/observers/profile/session.h"
#include "preload/observers/profile/stacks.h"
#include "preload/observers/shared/watchers.h"

enum {
    /* A wait this long is too rare to estimate: it counts once, whether it was unwound or not. */
    RARE_WAIT_NS = 20 * 1000 * 1000,
    LATEST_GRAIN_NS = 10 * 1000 * 1000,
};

static struct profile_wait *record_of(struct recorded_wait *recorded)
{
    return recorded->thread ? &recorded->thread->record->wait : &recorded->own;
}

static uint32_t take_stack(struct recorded_wait *recorded, const void *site, uint64_t now_ns)
{
    struct sampler *const sampler = recorded_thread_sampler();
    recorded->weight = sampler_draw(sampler, now_ns);
    return recorded->weight ? stacks_capture(site, sampler, now_ns) : stacks_just((uintptr_t)site);
}

static void note_activity(struct tally tally, uint64_t now_ns)
{
    tally_note_wait(tally, now_ns);
    if (now_ns > FILE_LOAD(file_header->latest_ns) + LATEST_GRAIN_NS)
        file_raise(&file_header->latest_ns, now_ns);
}

static enum presence presence_for(const struct observed_wait *wait)
{
    const struct recorded_wait *const recorded = &wait->recorded;
    if (!wait->may_split || !recorded->thread || !recorded->tracked ||
        !flurry_is_on(&recorded->thread->flurry, wait->call->object) ||
        !beats_are_on(recorded->tracked, wait->began_ns))
        return PRESENCE_FULL;
    return (hash_mix(0, wait->began_ns) >> 32) % WITNESS_PERIOD == 0 ? PRESENCE_WITNESS
                                                                     : PRESENCE_NONE;
}

static struct blame *blame_of(const struct recorded_wait *recorded)
{
    return recorded->presence == PRESENCE_FULL ? &recorded->tracked->blame
                                               : &recorded->tracked->witnessed;
}

/* Returns how many waiters have joined in the same way, or 0. */
static uint64_t join_waiters(struct observed_wait *wait, uint64_t since_ns)
{
    struct recorded_wait *const recorded = &wait->recorded;
    if (recorded->presence == PRESENCE_NONE)
        return 0;
    if (blames_releases(wait->call))
        observe_watch(wait->call->object);
    if (!recorded->tracked)
        return 0;
    recorded->blamed_from_ns = beats_time(recorded->tracked, since_ns);
    return blame_join(blame_of(recorded), recorded->blamed_from_ns);
}

/* A lock's holder is to blame for a wait that gave up too, though it will find nobody waiting. */
static void leave_waiters(const struct observed_wait *wait, enum outcome outcome, uint64_t ended_ns)
{
    const struct recorded_wait *const recorded = &wait->recorded;
    struct tracked_object *const tracked = recorded->tracked;
    if (recorded->presence == PRESENCE_NONE)
        return;
    const bool owed = tracked && outcome == OUTCOME_TIMED_OUT && is_lock(wait->call);
    if (tracked)
        blame_leave(blame_of(recorded),
                    owed ? beats_time(tracked, ended_ns) : recorded->blamed_from_ns);
    /* The first debt keeps this wait's watch. */
    if (blames_releases(wait->call) && (!owed || atomic_exchange(&tracked->owed, true)))
        observe_unwatch(wait->call->object);
}

void recorder_wait_begin(struct observed_wait *wait)
{
    struct recorded_wait *const recorded = &wait->recorded;
    const struct call *const call = wait->call;
    recorded->epoch = 0;
    if (!profile_ensure_open())
        return;
    recorded->epoch = atomic_load_explicit(&profile_epoch, memory_order_relaxed);
    recorded->tracked = tracked_find_or_add(call->object, NEED_CONTENDED);
    recorded->thread = recorded_thread_enter();
    recorded->presence = presence_for(wait);
    if (recorded->presence != PRESENCE_FULL)
        wait->split_at_ns = wait->began_ns + BEAT_NS;
    const uint64_t waiters = join_waiters(wait, wait->began_ns);
    recorded->tally = objects_tally(recorded->tracked, call, NEED_CONTENDED);
    tally_set_algorithm(recorded->tally, call->algorithm);
    note_activity(recorded->tally, wait->began_ns);
    /* A wait that may yet count for nothing must leave no figure behind. */
    if (waiters > 1 || !kind_is_fleeting(recorded->tally.kind))
        file_raise(&tally_totals(recorded->tally, side_of(call))->most_waiters, waiters);
    if (call->operation == OPERATION_FUTEX) {
        FILE_STORE(tally_object(recorded->tally)->futex_operation, wait->futex_operation);
        FILE_STORE(tally_object(recorded->tally)->futex_value, wait->futex_value);
    }

    if (recorded->thread) {
        recorded_thread_settle(recorded->thread);
        recorded_thread_refresh_name(recorded->thread, wait->began_ns);
        recorded->thread->tally = recorded->tally;
    }
    struct profile_wait *const record = record_of(recorded);
    *record = (struct profile_wait){
        .object = recorded->tally.object,
        .stack = take_stack(recorded, call->site, wait->began_ns),
        .weight = 1, /* a wait that is found running may be the one that hangs */
        .began_ns = wait->began_ns,
        .holder = (uint32_t)wait->holder,
        .side = (uint8_t)side_of(call),
        .timed = wait->timed,
    };
    FILE_PUBLISH(record->state, PROFILE_WAIT_RUNNING);
    if (wait->retakes)
        retakes_wait_begin(wait);
}

static uint64_t later_of(uint64_t one_ns, uint64_t other_ns)
{
    return one_ns > other_ns ? one_ns : other_ns;
}

void recorder_wait_lasts(struct observed_wait *wait)
{
    struct recorded_wait *const recorded = &wait->recorded;
    if (recorded->epoch != fork_epoch())
        return;
    const uint64_t now_ns = clock_now_ns();
    leave_waiters(wait, OUTCOME_NO_WAIT, now_ns);
    recorded->presence = PRESENCE_FULL;
    /* If this thread was slow to wake, any number of holds may have passed unheard. */
    const uint64_t since_ns = later_of(later_of(wait->began_ns, now_ns - 2 * BEAT_NS),
                                       atomic_load(&recorded->tracked->blame.released_ns));
    file_raise(&tally_totals(recorded->tally, side_of(wait->call))->most_waiters,
               join_waiters(wait, since_ns));
}

static enum profile_wait_state state_after(enum outcome outcome)
{
    if (outcome == OUTCOME_NO_WAIT)
        return PROFILE_WAIT_NONE;
    if (outcome == OUTCOME_SERVED)
        return PROFILE_WAIT_SERVED;
    return outcome == OUTCOME_TIMED_OUT ? PROFILE_WAIT_TIMED_OUT : PROFILE_WAIT_UNFINISHED;
}

/* The last part of a condvar's wait, which has the same stack. */
static NEVER_INLINE void add_retake(const struct observed_wait *wait, struct profile_wait record,
                                    uint64_t waited_ns)
{
    struct tracked_object *const tracked =
        tracked_find_or_add(wait->retakes->object, NEED_CONTENDED);
    const struct tally tally = objects_tally(tracked, wait->retakes, NEED_CONTENDED);
    record.state = PROFILE_WAIT_SERVED;
    record.weight = waited_ns < RARE_WAIT_NS ? wait->recorded.weight : 1;
    record.began_ns = record.ended_ns;
    record.ended_ns += waited_ns;
    tally_note_wait(tally, record.began_ns);
    file_raise(&tally_totals(tally, PROFILE_EXCLUSIVE)->most_waiters, 1);
    tally_add_wait(tally, &record, (uint32_t)thread_id());
}

void recorder_wait_end(struct observed_wait *wait, enum outcome outcome, uint64_t ended_ns)
{
    struct recorded_wait *const recorded = &wait->recorded;
    if (recorded->epoch != fork_epoch()) /* also if a signal handler forked during the wait */
        return;
    const uint64_t retake_ns = wait->retakes ? retakes_wait_end(wait, outcome, ended_ns) : 0;
    ended_ns -= retake_ns;
    leave_waiters(wait, outcome, ended_ns);
    if (wait->held_back) {
        struct profile_totals *const totals = tally_totals(recorded->tally, side_of(wait->call));
        FILE_ADD(totals->held_back, 1);
        FILE_ADD(totals->gave_way, wait->gave_way);
    }
    if (kind_is_fleeting(recorded->tally.kind) && outcome != OUTCOME_NO_WAIT)
        file_raise(&tally_totals(recorded->tally, PROFILE_EXCLUSIVE)->most_waiters, 1);

    struct profile_wait *const record = record_of(recorded);
    FILE_STORE(record->ended_ns, ended_ns);
    if (ended_ns - wait->began_ns < RARE_WAIT_NS)
        FILE_STORE(record->weight, recorded->weight);
    const bool is_batched = recorded->presence != PRESENCE_FULL && outcome == OUTCOME_SERVED;
    FILE_PUBLISH(record->state, is_batched ? PROFILE_WAIT_NONE : state_after(outcome));
    if (is_batched)
        flurry_add(&recorded->thread->flurry, recorded->tally, record);
    if (retake_ns)
        add_retake(wait, *record, retake_ns);
    if (recorded->thread) {
        flurry_note(&recorded->thread->flurry, wait->call->object, wait->began_ns, ended_ns);
        recorded_thread_leave(recorded->thread);
    } else if (outcome != OUTCOME_NO_WAIT) {
        tally_add_wait(recorded->tally, record, (uint32_t)thread_id());
    }
}

/* The loop's wait stays in the thread's record, finished, and each turn moves its end. If another
 * wait has taken its place, the loop has only the time from `*since_ns`, after that one's end. */
static bool prolong(const struct observed_loop *loop, uint64_t *since_ns)
{
    struct recorded_thread *const thread = recorded_thread_enter();
    if (!thread)
        return false;
    struct profile_wait *const record = &thread->record->wait;
    const bool is_there = record->state == PROFILE_WAIT_SERVED &&
                          thread->tally.kind == PROFILE_KIND_YIELD &&
                          record->began_ns >= loop->began_ns;
    if (is_there) {
        FILE_STORE(record->ended_ns, loop->now_ns);
        if (loop->now_ns - record->began_ns >= RARE_WAIT_NS)
            FILE_STORE(record->weight, 1);
        note_activity(thread->tally, loop->now_ns);
    } else if (record->ended_ns > *since_ns && record->ended_ns <= loop->now_ns) {
        *since_ns = record->ended_ns;
    }
    recorded_thread_leave(thread);
    return is_there;
}

void recorder_loop(const struct observed_loop *loop)
{
    struct observed_wait wait = {.call = loop->call, .began_ns = loop->told_until_ns};
    if (!profile_ensure_open() || prolong(loop, &wait.began_ns))
        return;
    recorder_wait_begin(&wait);
    recorder_wait_end(&wait, OUTCOME_SERVED, loop->now_ns);
}

void recorder_try_failed(const struct call *call)
{
    if (!profile_ensure_open())
        return;
    struct tracked_object *const tracked = tracked_find_or_add(call->object, NEED_CONTENDED);
    const struct tally tally = objects_tally(tracked, call, NEED_CONTENDED);
    FILE_ADD(tally_totals(tally, side_of(call))->failed_tries, 1);
}
