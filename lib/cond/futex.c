/* A sequence-counter condvar. A waiter notes the sequence number while it holds the mutex, and
 * waits for it to change. No thread ever waits for another in here, so a stopped one strands
 * nobody.
 *
 * State: the sequence number, and a count of sleepers that no signal has been sent for. The count
 * may be too high, which costs a needless system call, but never too low. Order: the kernel's, by
 * priority and then by age. A signal also releases waiters that have not fallen asleep yet; POSIX
 * allows that as a spurious wake-up. */
#include "lib/cond/algorithm.h"

#include "compat/cancel.h"
#include "lib/cond/morph.h"
#include "lib/wait/visitors.h"
#include "lib/wait/wait.h"
#include "lib/wait/wakers.h"

#include <errno.h>

#define SLEEPERS_SHIFT 32
#define SLEEPERS_MAX ((UINT64_C(1) << 23) - 1)
/* Counts changes to the sleepers, so that an outdated correction in announce_sleep() fails. */
#define VERSION_SHIFT 55

static uint32_t sequence_of(uint64_t state)
{
    return (uint32_t)state;
}

static uint64_t sleepers_of(uint64_t state)
{
    return state >> SLEEPERS_SHIFT & SLEEPERS_MAX;
}

static uint64_t successor(uint64_t state, uint32_t sequence, uint64_t sleepers)
{
    return ((state >> VERSION_SHIFT) + 1) << VERSION_SHIFT | sleepers << SLEEPERS_SHIFT | sequence;
}

static void release_waiters(struct cond *cond, int count)
{
    uint64_t state = atomic_load_explicit(&cond->state, memory_order_relaxed);
    struct mutex *const held = count > 1 && sleepers_of(state) > 1 ? morph_prepare(cond) : NULL;
    bool waking = false;
    uint64_t left = 0;
    do {
        if (!waking && sleepers_of(state) != 0) {
            wakers_enter(cond);
            waking = true;
        }
        left = sleepers_of(state) > (uint64_t)count ? sleepers_of(state) - (uint64_t)count : 0;
        /* Release: to a waiter that sees the new number and goes on to free the condvar. */
    } while (!atomic_compare_exchange_weak_explicit(&cond->state, &state,
                                                    successor(state, sequence_of(state) + 1, left),
                                                    memory_order_release, memory_order_relaxed));
    if (held != NULL)
        morph_wake(cond, held);
    else if (sleepers_of(state) != 0)
        unpark(&cond->state, count);
    if (waking)
        wakers_leave(cond);
}

static void signal_one(struct cond *cond)
{
    release_waiters(cond, 1);
}

static void broadcast(struct cond *cond)
{
    release_waiters(cond, FUTEX_EVERYONE);
}

/* False if a signal has come already. Waiters that timed out stay counted, so this is also where
 * the count is cut back to the number of threads inside. */
static bool announce_sleep(struct cond *cond, uint32_t sequence)
{
    /* Acquire: from the other announcers, whose visits must be in the count that we read. */
    uint64_t state = atomic_load_explicit(&cond->state, memory_order_acquire);
    uint64_t sleepers = 0;
    do {
        if (sequence_of(state) != sequence)
            return false;
        const uint64_t inside = visitors_count(&cond->visitors);
        sleepers = sleepers_of(state) < inside ? sleepers_of(state) + 1 : inside;
    } while (!atomic_compare_exchange_weak_explicit(&cond->state, &state,
                                                    successor(state, sequence, sleepers),
                                                    memory_order_acq_rel, memory_order_acquire));
    return true;
}

static bool has_changed(const struct cond *cond, uint32_t sequence)
{
    /* Acquire: from release_waiters(). */
    return sequence_of(atomic_load_explicit(&cond->state, memory_order_acquire)) != sequence;
}

static bool spin_for_signal(struct cond *cond, uint32_t sequence, const struct deadline *deadline)
{
    for (struct spin spin = spin_begin(WAIT_COND, deadline); spin_again(&spin);)
        if (has_changed(cond, sequence)) {
            spin_won(&spin);
            return true;
        }
    return false;
}

struct waiter {
    struct cond *cond;
    struct mutex *mutex;
    uint32_t sequence;
    uint32_t morph_token;
    bool may_intercept; /* a wake-up for an older sleeper was still on its way */
};

static int sleep_for_signal(struct waiter *waiter, const struct deadline *deadline)
{
    struct cond *const cond = waiter->cond;
    if (!announce_sleep(cond, waiter->sequence))
        return 0;
    waiter->may_intercept = wakers_count(cond) != 0;
    int result = 0;
    do
        result = park(WAIT_COND, &cond->state, waiter->sequence, deadline);
    while (result == EINTR);
    const bool signalled = has_changed(cond, waiter->sequence);
    /* A thread that has slept through several signals is one of a line, woken one at a time. */
    if (sequence_of(atomic_load_explicit(&cond->state, memory_order_relaxed)) - waiter->sequence >
        2)
        wait_deny_herd();
    if (result == 0)
        morph_woken(cond, waiter->mutex, waiter->morph_token);
    /* A wake-up with no new number was sent before we came, to a sleeper whom our priority let us
     * pass in the kernel's queue. */
    if (result == 0 && !signalled && visitors_count(&cond->visitors) > 1)
        broadcast(cond);
    return result == ETIMEDOUT ? ETIMEDOUT : 0;
}

/* A cancelled waiter cannot tell whether it has used up a wake-up, so it passes on any that it may
 * have: one sent since its arrival, or one before it that its priority won from an older sleeper.
 */
static void abandon(void *context)
{
    const struct waiter *const waiter = context;
    if (waiter->may_intercept && visitors_count(&waiter->cond->visitors) > 1)
        unpark(&waiter->cond->state, FUTEX_EVERYONE);
    if (has_changed(waiter->cond, waiter->sequence))
        signal_one(waiter->cond);
    visitors_leave(&waiter->cond->visitors);
}

static int wait_for_signal(struct cond *cond, struct cond_guard *guard,
                           const struct deadline *deadline)
{
    const uint32_t others = visitors_enter(&cond->visitors);
    const uint64_t state = atomic_load_explicit(&cond->state, memory_order_relaxed);
    /* Behind a sleeper, spinning could only catch a signal that is going to wake the sleeper. */
    const bool first_in_line = others == 0 || sleepers_of(state) == 0;
    /* Left asleep, a timed waiter could not tell a time-out from a signal followed by a long hold.
     */
    struct waiter waiter = {.cond = cond,
                            .mutex = deadline == NULL ? guard->mutex : NULL,
                            .sequence = sequence_of(state)};
    waiter.morph_token = morph_arrive(cond, waiter.mutex, others == 0);

    struct cleanup cleanup;
    cleanup_push(&cleanup, abandon, &waiter);
    int result = guard->release(guard);
    if (result == 0 && !(first_in_line && spin_for_signal(cond, waiter.sequence, deadline)))
        result = sleep_for_signal(&waiter, deadline);
    cleanup_pop(&cleanup);

    visitors_leave(&cond->visitors);
    return result;
}

static void drain(struct cond *cond)
{
    if (visitors_count(&cond->visitors) != 0)
        morph_recall(cond);
    visitors_drain(&cond->visitors);
}

const struct cond_algorithm cond_futex = {wait_for_signal, signal_one, broadcast, drain};
