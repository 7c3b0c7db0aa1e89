#include "lib/rwlock/waiting.h"

#include "compat/fork.h"
#include "lib/rwlock/bias.h"
#include "lib/rwlock/reading.h"
#include "lib/wait/wait.h"

#include <errno.h>

/* How long a free lock is kept for a waiter that does not come. */
#define GRACE_NS (100 * MILLISECOND)

/* A reader held back against the lock's own kind may be what the present readers are waiting for,
 * in a program that works on glibc. It gets in after this long, and twice as soon each further
 * time. */
#define ESCAPE_NS (3 * SECOND)
#define MOST_ESCAPE_HALVINGS 12

/* Where turns are rationed, each side gets one in this time: a turn costs about one wake-up. */
#define TURN_INTERVAL_NS (2 * MILLISECOND)

struct waiter {
    struct rwlock *lock;
    enum rwlock_side side;
    bool held_back; /* a reader that waiting writers keep out */
    bool entitled;  /* to be counted, and so to a turn */
    bool counted;
    bool woken;
    uint64_t generation;
};

static enum rwlock_side opposite(enum rwlock_side side)
{
    return side == READERS ? WRITERS : READERS;
}

static uint32_t channel_of(enum rwlock_side side)
{
    return 1U << side;
}

static bool wake(const struct rwlock *lock, uint64_t state, enum rwlock_side side)
{
    return (state & ASLEEP(side)) != 0 &&
           unpark(&lock->state, side == READERS ? FUTEX_EVERYONE : 1, channel_of(side)) > 0;
}

bool rwlock_release(struct rwlock *lock, uint64_t *expected, uint64_t released,
                    enum rwlock_side favoured)
{
    if ((released & READS) != 0 || (released & HINTS) == 0)
        return rwlock_change(lock, expected, released);

    enum rwlock_side next = (released & HINTS_OF(favoured)) != 0 ? favoured : opposite(favoured);
    if ((released & TURN(READERS)) != 0)
        next = READERS;
    const uint64_t turn = (released & WAITING(next)) != 0 ? TURN(next) : 0;
    if (!rwlock_change(lock, expected, (released | turn) & ~ASLEEP(next)))
        return false;
    /* The lock may be unmapped by now. If nobody was woken, those whose turn it is may be stopped,
     * and the other side has to start its timer. */
    if (!wake(lock, released, next))
        wake(lock, released, opposite(next));
    return true;
}

static void dismiss_hints(struct rwlock *lock)
{
    uint64_t state = rwlock_state(lock);
    while ((state & HINTS) != 0)
        if (rwlock_change(lock, &state,
                          (state & ~(HINTS | GENERATION)) |
                              ((state + ONE_GENERATION) & GENERATION))) {
            unpark(&lock->state, FUTEX_EVERYONE, FUTEX_ALL_CHANNELS);
            return;
        }
}

static struct waiter arrive(struct rwlock *lock, const struct rwlock_policy *policy,
                            enum rwlock_side side)
{
    const uint32_t epoch = fork_epoch();
    uint32_t stamp = atomic_load_explicit(&lock->epoch, memory_order_relaxed);
    if (stamp != epoch)
        stamp = atomic_exchange_explicit(&lock->epoch, epoch, memory_order_relaxed);
    /* Any hints are from before a fork. */
    if (stamp != epoch && stamp != 0)
        dismiss_hints(lock);
    return (struct waiter){
        .lock = lock,
        .side = side,
        .held_back = side == READERS && policy->holds_back_readers && !reading_exempts(lock),
    };
}

static bool is_excluded(const struct waiter *waiter, uint64_t state)
{
    return (state & (waiter->side == READERS ? WRITE_HELD : WRITE_HELD | READS)) != 0;
}

static bool must_give_way(const struct waiter *waiter, uint64_t state)
{
    if (waiter->side == WRITERS)
        return (state & TURN(READERS)) != 0;
    if ((state & TURN(WRITERS)) != 0 && (state & (READS | BIASED)) == 0)
        return true;
    return waiter->held_back && (state & WAITING(WRITERS)) != 0 && (state & TURN(READERS)) == 0;
}

static bool is_counted(const struct waiter *waiter, uint64_t state)
{
    return waiter->counted && waiter->generation == (state & GENERATION) &&
           (state & WAITING(waiter->side)) != 0;
}

static uint64_t without(const struct waiter *waiter, uint64_t state)
{
    const enum rwlock_side side = waiter->side;
    if (is_counted(waiter, state))
        state -= ONE_WAITING(side);
    if ((state & WAITING(side)) == 0)
        state &= ~TURN(side);
    return side == WRITERS && waiter->woken ? state | ASLEEP(WRITERS) : state;
}

/* Returns 0, EAGAIN, or EBUSY with the state that kept the waiter out in `*seen`. */
static int enter(const struct waiter *waiter, uint64_t ignored, uint64_t *seen)
{
    uint64_t state = rwlock_state(waiter->lock);
    for (;;) {
        if (waiter->side == WRITERS && (state & BIASED) != 0) {
            bias_revoke(waiter->lock);
            state = rwlock_state(waiter->lock);
            continue;
        }
        *seen = state;
        if (is_excluded(waiter, state) || must_give_way(waiter, state & ~ignored))
            return EBUSY;
        if ((state & READS) >= READS_LIMIT)
            return EAGAIN;
        const uint64_t rest = without(waiter, state) & ~TURN(WRITERS);
        if (rwlock_change(waiter->lock, &state,
                          waiter->side == READERS ? rest + ONE_READ
                                                  : (rest & ~TURN(READERS)) | WRITE_HELD))
            return 0;
    }
}

int rwlock_enter_now(struct rwlock *lock, const struct rwlock_policy *policy, enum rwlock_side side,
                     uint64_t respected)
{
    const struct waiter waiter = arrive(lock, policy, side);
    uint64_t state = 0;
    return enter(&waiter, TURN(opposite(side)) & ~respected, &state);
}

static bool earns_turn(const struct waiter *waiter)
{
    const enum rwlock_side side = waiter->side;
    /* One turn serves all the waiting readers. */
    if (side == READERS && (rwlock_state(waiter->lock) & WAITING(READERS)) != 0)
        return true;
    _Atomic uint32_t *const last = &waiter->lock->last_turn[side];
    const uint32_t now = (uint32_t)(clock_now_ns() / MICROSECOND);
    if (now - atomic_load_explicit(last, memory_order_relaxed) < TURN_INTERVAL_NS / MICROSECOND)
        return false;
    atomic_store_explicit(last, now, memory_order_relaxed);
    return true;
}

/* False if the state has changed meanwhile. */
static bool count_in(struct waiter *waiter, uint64_t *state)
{
    const enum rwlock_side side = waiter->side;
    if (!waiter->entitled || is_counted(waiter, *state) ||
        (*state & WAITING(side)) == WAITING(side))
        return true;
    if (!rwlock_change(waiter->lock, state, *state + ONE_WAITING(side)))
        return false;
    *state += ONE_WAITING(side);
    waiter->counted = true;
    waiter->generation = *state & GENERATION;
    return true;
}

static void give_up(const struct waiter *waiter)
{
    uint64_t state = rwlock_state(waiter->lock);
    while (!rwlock_change(waiter->lock, &state, without(waiter, state)))
        continue;
    if (is_counted(waiter, state) && (without(waiter, state) & WAITING(waiter->side)) == 0)
        wake(waiter->lock, state, opposite(waiter->side));
}

static bool may_escape(const struct waiter *waiter, uint64_t state)
{
    return waiter->held_back && (state & READS) != 0 &&
           waiter->lock->preference != PTHREAD_RWLOCK_PREFER_WRITER_NONRECURSIVE_NP;
}

static bool is_unheld(uint64_t state)
{
    return (state & (WRITE_HELD | READS)) == 0;
}

/* Parks once. Returns ETIMEDOUT if the caller's deadline has passed, and otherwise 0. */
static int doze(struct waiter *waiter, uint64_t state, const struct deadline *deadline)
{
    struct rwlock *const lock = waiter->lock;
    const uint32_t writes = atomic_load_explicit(&lock->writes, memory_order_relaxed);
    const uint32_t escapes = atomic_load_explicit(&lock->escapes, memory_order_relaxed);
    if (!rwlock_change(lock, &state, state | ASLEEP(waiter->side)))
        return 0;

    uint64_t timer_ns = UINT64_MAX;
    if (may_escape(waiter, state))
        timer_ns = ESCAPE_NS >> escapes;
    else if (is_unheld(state) || (state & TURN(opposite(waiter->side))) != 0)
        timer_ns = GRACE_NS;
    const bool timed = timer_ns != UINT64_MAX && timer_ns < deadline_remaining_ns(deadline);
    const struct deadline timer = timed ? deadline_after(timer_ns) : (struct deadline){0};

    const int result = park(WAIT_RWLOCK, &lock->state, (uint32_t)(state | ASLEEP(waiter->side)),
                            channel_of(waiter->side), timed ? &timer : deadline);
    waiter->woken |= result == 0;
    if (result != ETIMEDOUT)
        return 0;
    if (!timed)
        return ETIMEDOUT;
    if (atomic_load_explicit(&lock->writes, memory_order_relaxed) != writes)
        return 0;

    if (may_escape(waiter, state)) {
        waiter->held_back = false;
        if (escapes < MOST_ESCAPE_HALVINGS)
            atomic_store_explicit(&lock->escapes, (uint16_t)(escapes + 1), memory_order_relaxed);
    } else if (is_unheld(state) && is_unheld(rwlock_state(lock))) {
        dismiss_hints(lock);
    }
    return 0;
}

int rwlock_enter_waiting(struct rwlock *lock, const struct rwlock_policy *policy,
                         enum rwlock_side side, const struct deadline *deadline)
{
    struct waiter waiter = arrive(lock, policy, side);
    /* Writers hold readers back by being counted. */
    waiter.entitled = !policy->rations_turns || (side == WRITERS && policy->holds_back_readers) ||
                      earns_turn(&waiter);
    struct spin spin = spin_begin(WAIT_RWLOCK, deadline);
    uint64_t state = 0;
    int result = 0;
    while ((result = enter(&waiter, 0, &state)) == EBUSY) {
        if (!count_in(&waiter, &state))
            continue;
        /* Polling would steal a writer's cache line, and nobody is keeping the lock for us. */
        if (!waiter.entitled && (state & WRITE_HELD) != 0 ? spin_back_off(&spin)
                                                          : spin_again(&spin))
            continue;
        if (!waiter.entitled && (waiter.entitled = earns_turn(&waiter)))
            continue;
        if (doze(&waiter, state, deadline) == ETIMEDOUT) {
            /* A lock that a trylock would get is no reason to time out. */
            result = enter(&waiter, TURN(opposite(side)), &state);
            break;
        }
    }
    if (result == 0)
        spin_won(&spin);
    else
        give_up(&waiter);
    return result == EBUSY ? ETIMEDOUT : result;
}
