#include "lib/rwlock/waiting.h"

#include "compat/fork.h"
#include "lib/rwlock/bias.h"
#include "lib/rwlock/courtesy.h"
#include "lib/rwlock/reading.h"
#include "lib/rwlock/tickets.h"
#include "lib/rwlock/turns.h"
#include "lib/wait/lobby.h"

#include <errno.h>

/* A reader held back against the lock's own kind may be what the present readers are waiting for,
 * in a program that works on glibc. It gets in after this long, and twice as soon each further
 * time. */
#define ESCAPE_NS (3 * SECOND)
#define MOST_ESCAPE_HALVINGS 12
/* A waiter that was refused a turn asks again, so that a long hold ends with a hand-over. Longer
 * than a timer tick, which makes the timer cheap. */
#define ASK_AGAIN_NS (10 * MILLISECOND)

struct waiter {
    struct rwlock *lock;
    const struct rwlock_policy *policy;
    enum rwlock_side side;
    bool held_back; /* a reader that waiting writers keep out */
    bool entitled;  /* to be counted, and so to a turn */
    bool counted;
    bool woken;
    bool has_asked;     /* for courtesy, since it last slept */
    bool was_sent_back; /* from its last attempt to sleep */
    struct guest guest;
    uint64_t generation;
    uint64_t first_phase; /* in which it was held back, or 0 */
};

static struct waiter arrive(struct rwlock *lock, const struct rwlock_policy *policy,
                            enum rwlock_side side)
{
    const uint32_t epoch = fork_epoch();
    uint32_t stamp = atomic_load_explicit(&lock->epoch, memory_order_relaxed);
    if (stamp != epoch)
        stamp = atomic_exchange_explicit(&lock->epoch, epoch, memory_order_relaxed);
    /* Any hints are from before a fork. */
    if (stamp != epoch && stamp != 0)
        turns_dismiss(lock);
    return (struct waiter){
        .lock = lock,
        .policy = policy,
        .side = side,
        .guest = {.object = rwlock_futex(lock, side)},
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

static bool is_unheld(uint64_t state)
{
    return (state & (WRITE_HELD | READS)) == 0;
}

/* Whether a reader's entry finds others asleep that have the same right to enter. */
static bool lets_readers_in(const struct waiter *waiter, uint64_t state)
{
    return waiter->side == READERS && (state & ASLEEP(READERS)) != 0 &&
           (!waiter->policy->holds_back_readers || (state & WAITING(WRITERS)) == 0);
}

/* Returns 0, EAGAIN, or EBUSY with the state that kept the waiter out in `*seen`. */
static int enter(const struct waiter *waiter, uint64_t *seen)
{
    struct rwlock *const lock = waiter->lock;
    for (uint64_t state = rwlock_state(lock);; state = rwlock_state(lock)) {
        *seen = state;
        if (waiter->side == WRITERS && (state & BIASED) != 0) {
            bias_revoke(lock);
        } else if (is_excluded(waiter, state) || must_give_way(waiter, state)) {
            if (!is_unheld(state) || !turns_is_overdue(lock, state, opposite(waiter->side)))
                return EBUSY;
            turns_dismiss(lock);
        } else if ((state & READS) >= READS_LIMIT) {
            return EAGAIN;
        } else {
            const uint64_t roused =
                lets_readers_in(waiter, state) ? ASLEEP(READERS) | READERS_REASONS : 0;
            const uint64_t rest = without(waiter, state) & ~(TURN(WRITERS) | roused);
            if (rwlock_change(lock, &state,
                              rest + (waiter->side == READERS ? ONE_READ : WRITE_HELD))) {
                turns_wake(lock, roused, READERS);
                return 0;
            }
        }
    }
}

int rwlock_enter_now(struct rwlock *lock, const struct rwlock_policy *policy, enum rwlock_side side)
{
    const struct waiter waiter = arrive(lock, policy, side);
    uint64_t state = 0;
    return enter(&waiter, &state);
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
    bool was_last = false;
    uint64_t outdated = 0;
    do {
        was_last =
            is_counted(waiter, state) && (without(waiter, state) & WAITING(waiter->side)) == 0;
        outdated = was_last && waiter->side == WRITERS ? READERS_REASONS : 0;
    } while (!rwlock_change(waiter->lock, &state, without(waiter, state) & ~(outdated | COURTESY)));
    if (was_last)
        turns_wake(waiter->lock, state, opposite(waiter->side));
}

static uint32_t writes_so_far(const struct rwlock *lock)
{
    return atomic_load_explicit(&lock->writes, memory_order_relaxed);
}

static bool may_escape(const struct waiter *waiter, uint64_t state)
{
    return waiter->held_back && (state & READS) != 0 &&
           waiter->lock->preference != PTHREAD_RWLOCK_PREFER_WRITER_NONRECURSIVE_NP;
}

static uint64_t reason_to_sleep(enum rwlock_side side, uint64_t state)
{
    if (side == READERS)
        return (state & WRITE_HELD) != 0 ? BEHIND_WRITER : BEHIND_HINT;
    return (state & READS) != 0 ? BEHIND_READERS : 0;
}

/* Parks once. Returns ETIMEDOUT if the caller's deadline has passed, and otherwise 0. */
static int doze(struct waiter *waiter, uint64_t state, const struct deadline *deadline)
{
    struct rwlock *const lock = waiter->lock;
    const uint32_t writes = writes_so_far(lock);
    const uint32_t escapes = atomic_load_explicit(&lock->escapes, memory_order_relaxed);
    const uint64_t marks = ASLEEP(waiter->side) | reason_to_sleep(waiter->side, state);
    waiter->was_sent_back = true;
    if (!rwlock_change(lock, &state, state | marks))
        return 0;

    uint64_t timer_ns = UINT64_MAX;
    if (may_escape(waiter, state))
        timer_ns = ESCAPE_NS >> escapes;
    else if (is_unheld(state))
        timer_ns = TURN_GRACE_NS;
    else if ((state & WAITING(waiter->side)) == 0)
        timer_ns = ASK_AGAIN_NS;
    const bool timed = timer_ns != UINT64_MAX && timer_ns < deadline_remaining_ns(deadline);
    const struct deadline timer = timed ? deadline_after(timer_ns) : (struct deadline){0};

    const int result =
        park(WAIT_RWLOCK, rwlock_futex(lock, waiter->side),
             rwlock_futex_value(state | marks, waiter->side), timed ? &timer : deadline);
    waiter->woken |= result == 0;
    waiter->has_asked &= result == EAGAIN;
    waiter->was_sent_back = result == EAGAIN;
    if (result != ETIMEDOUT)
        return 0;
    if (!timed)
        return ETIMEDOUT;
    if (writes_so_far(lock) != writes)
        return 0;

    if (may_escape(waiter, state)) {
        waiter->held_back = false;
        if (escapes < MOST_ESCAPE_HALVINGS)
            atomic_store_explicit(&lock->escapes, (uint16_t)(escapes + 1), memory_order_relaxed);
    } else if (is_unheld(state) && is_unheld(rwlock_state(lock))) {
        turns_dismiss(lock);
    }
    return 0;
}

/* Changes when a writer gets the lock, or is passed over for being too slow to take it. Never 0. */
static uint64_t write_phase(const struct rwlock *lock, uint64_t state)
{
    return ((state & GENERATION) | 1) << 32 | writes_so_far(lock);
}

/* As on glibc, the readers that have waited for one writer may all join the next read phase: the
 * first of them may be waiting for the others. True when that has just come to apply. */
static bool is_let_off(struct waiter *waiter, uint64_t state)
{
    if (!waiter->held_back)
        return false;
    if ((state & WRITE_HELD) == 0) {
        const uint64_t phase = write_phase(waiter->lock, state);
        if (waiter->first_phase == 0)
            waiter->first_phase = phase;
        if (waiter->first_phase == phase)
            return false;
    }
    waiter->held_back = false;
    return true;
}

/* Returns the ticket. A writer is counted as it waits for it, which closes the uncontended path. */
static uint32_t queue_up(struct waiter *waiter)
{
    const uint32_t ticket = tickets_draw(waiter->lock);
    do
        for (uint64_t state = rwlock_state(waiter->lock); !count_in(waiter, &state);)
            continue;
    while (!tickets_await(waiter->lock, ticket));
    return ticket;
}

/* False when it is time to sleep. */
static bool pause_awake(struct waiter *waiter, uint64_t state, struct spin *spin)
{
    if (waiter->side == WRITERS && waiter->policy->read_bias && !waiter->has_asked &&
        (state & READS) != 0) {
        waiter->has_asked = true;
        courtesy_ask(waiter->lock, waiter->entitled);
    }
    /* Polling would steal a writer's cache line, and nobody is keeping the lock for us. */
    const bool behind_writer = waiter->side == READERS || (state & WRITE_HELD) != 0;
    if (waiter->entitled)
        return spin_again(spin);
    return lobby_lets_spin(&waiter->guest, spin) &&
           (behind_writer ? spin_back_off(spin) : spin_again(spin));
}

/* Not a waiter for whom the lock may be kept, nor a writer that has to pass a wake-up on. */
static bool sits_in_lobby(struct waiter *waiter, const struct deadline *deadline)
{
    return waiter->was_sent_back && !waiter->entitled &&
           !(waiter->side == WRITERS && waiter->woken) &&
           lobby_sit(&waiter->guest, WAIT_RWLOCK, deadline);
}

static int contend(struct waiter *waiter, const struct deadline *deadline)
{
    struct spin spin = spin_begin(WAIT_RWLOCK, deadline);
    uint64_t state = 0;
    int result = 0;
    while ((result = enter(waiter, &state)) == EBUSY) {
        const bool let_off = is_let_off(waiter, state);
        if (!count_in(waiter, &state) || pause_awake(waiter, state, &spin) || let_off)
            continue;
        if (!waiter->entitled && (waiter->entitled = turns_earn(waiter->lock, waiter->side)))
            continue;
        if (!sits_in_lobby(waiter, deadline) && doze(waiter, state, deadline) == ETIMEDOUT) {
            /* A lock that a trylock would get is no reason to time out. */
            result = enter(waiter, &state);
            break;
        }
    }
    if (result == 0)
        spin_won(&spin);
    else
        give_up(waiter);
    return result == EBUSY ? ETIMEDOUT : result;
}

int rwlock_enter_waiting(struct rwlock *lock, const struct rwlock_policy *policy,
                         enum rwlock_side side, const struct deadline *deadline)
{
    struct waiter waiter = arrive(lock, policy, side);
    if (side == READERS)
        courtesy_pause(lock, &waiter.guest, deadline);
    /* Writers hold readers back by being counted. */
    waiter.entitled = !policy->rations_turns || (side == WRITERS && policy->holds_back_readers) ||
                      turns_earn(lock, side);
    /* Nobody can give a ticket back early, so timed writers draw none. */
    const bool queues = side == WRITERS && policy->orders_writers && deadline == NULL;
    const uint32_t ticket = queues ? queue_up(&waiter) : 0;
    const int result = contend(&waiter, deadline);
    if (queues)
        tickets_hand_in(lock, ticket);
    if (lobby_leave(&waiter.guest))
        lobby_call(waiter.guest.object);
    return result;
}
