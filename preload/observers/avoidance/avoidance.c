#include "preload/observers/avoidance/avoidance.h"

#include "compat/memory.h"
#include "compat/thread.h"
#include "lib/mutex/mutex.h"
#include "preload/observers/avoidance/stakes.h"
#include "preload/observers/shared/last_hold.h"
#include "preload/observers/shared/watchers.h"
#include "preload/observers/shared/words.h"
#include "preload/support/warn.h"

enum {
    MOST_STAKES = 4096
};

enum interest avoidance_start(const struct settings *settings)
{
    const struct conflicts *const conflicts =
        settings->avoid[0] != '\0' ? claimed_sites_load(settings->avoid) : NULL;
    if (!conflicts)
        return INTEREST_NONE;
    struct stake *const room = memory_map(MOST_STAKES * sizeof *room);
    if (!room) {
        warn("LOCKSHIM_AVOID: there is no memory; no deadlock is avoided");
        return INTEREST_NONE;
    }
    stakes_start(conflicts, room, MOST_STAKES);
    observe_watchers_start();
    shim.avoiding = true;
    return INTEREST_WAITS;
}

static bool is_claimable(const struct call *call)
{
    return call->operation <= OPERATION_WRITE;
}

void avoidance_wait_begin(struct observed_wait *wait)
{
    const bool is_for_lock = wait->call->operation <= OPERATION_SPIN;
    if (!wait->timed && !wait->held_back && (!is_for_lock || wait->holder != 0))
        banker_note_wait(is_for_lock ? wait->holder : 0, wait->began_ns);
}

void avoidance_wait_end(struct observed_wait *wait, enum outcome outcome, uint64_t ended_ns)
{
    (void)outcome;
    (void)ended_ns;
    if (!wait->timed && !wait->held_back)
        banker_note_wait_over();
}

static void release(const void *lock, pid_t tid)
{
    if (banker_release(lock, tid))
        observe_unwatch(lock);
}

void avoidance_withdraw(const void *lock)
{
    release(lock, thread_id());
}

/* Any thread may unlock a normal mutex. The other kinds refuse. */
static pid_t holder_at_release(const struct call *call)
{
    const struct mutex *const mutex = call->object;
    const bool is_for_anybody =
        call->operation == OPERATION_MUTEX && (mutex_kind(mutex) == PTHREAD_MUTEX_NORMAL ||
                                               mutex_kind(mutex) == PTHREAD_MUTEX_ADAPTIVE_NP);
    return is_for_anybody && mutex_owner(mutex) != 0 ? mutex_owner(mutex) : thread_id();
}

void avoidance_release_begin(struct observed_release *released)
{
    const struct call *const call = released->call;
    if (is_claimable(call) && !is_inner_recursion(call))
        release(call->object, holder_at_release(call));
}

void avoidance_life_ends(const struct call *call)
{
    if (is_claimable(call))
        avoidance_withdraw(call->object);
}

static bool is_a_step(const struct claimed_steps *steps)
{
    return !claim_set_is_empty(&steps->begun) || !claim_set_is_empty(&steps->used_up);
}

bool avoidance_recognises(struct admission *admission)
{
    const struct call *const call = admission->call;
    admission->answer = ANSWER_NOT_KEPT;
    admission->steps = is_claimable(call) && claimed_sites_may_hold(call->site, call->object)
                           ? claimed_sites_match(call)
                           : (struct claimed_steps){0};
    return is_a_step(&admission->steps);
}

bool avoidance_recognises_retake(struct admission *admission)
{
    avoidance_recognises(admission);
    const struct claim_set held = banker_claims_on(admission->call->object);
    claim_set_join(&admission->steps.begun, &held);
    return !claim_set_is_empty(&admission->steps.begun) && !is_inner_recursion(admission->call);
}

static bool is_first_time(atomic_bool *has_happened)
{
    return !atomic_load(has_happened) && !atomic_exchange(has_happened, true);
}

void avoidance_ask(struct admission *admission, enum asking asking)
{
    const struct call *const call = admission->call;
    if (claim_set_is_empty(&admission->steps.begun))
        return;
    const bool is_relock = asking == ASK_AND_QUEUE && call->operation == OPERATION_MUTEX &&
                           mutex_owner(call->object) == thread_id();
    admission->answer =
        banker_ask(call->object, call->operation == OPERATION_READ, &admission->steps.begun,
                   is_relock ? ASK_NOT : asking, &admission->loan);
    if (admission->loan.stake)
        observe_watch(call->object);
    static atomic_bool has_warned;
    if (admission->answer == ANSWER_NOT_KEPT && is_first_time(&has_warned))
        warn("LOCKSHIM_AVOID: a lock was taken unguarded: in a signal handler, beside a stopped "
             "thread, or beyond 4,096 guarded holds");
}

bool avoidance_await(const struct admission *admission, const struct deadline *deadline)
{
    const enum grant grant = banker_await(&admission->loan, deadline);
    static atomic_bool has_warned[MOST_CLAIMS];
    if (grant != GRANT_SAFE &&
        is_first_time(&has_warned[claim_set_next(&admission->steps.begun, 0)])) {
        char words[WARNING_SIZE];
        struct text message = text_in(words, sizeof words);
        text_add(&message, "LOCKSHIM_AVOID: gave way: thread ");
        text_add_number(&message, (uint64_t)thread_id(), 1);
        text_add(&message, " goes on unsafely at ");
        text_add_call_site(&message, admission->call->site);
        text_add(&message, grant == GRANT_AT_DEADLINE
                               ? ", since its deadline has come"
                               : ", since a thread in its way may be waiting for it");
        warn(words);
    }
    return grant != GRANT_SAFE;
}

void avoidance_settle(const struct admission *admission, bool is_acquired)
{
    if (is_acquired && !claim_set_is_empty(&admission->steps.used_up))
        banker_close_claims(&admission->steps.used_up, admission->call->object);
    if (!is_acquired && (admission->answer == ANSWER_GRANTED || admission->answer == ANSWER_QUEUED))
        avoidance_withdraw(admission->call->object);
}
