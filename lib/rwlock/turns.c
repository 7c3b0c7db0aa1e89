#include "lib/rwlock/turns.h"

#include "lib/wait/wait.h"

/* Where turns are rationed, each side gets one in this time: a turn costs about one wake-up. */
#define TURN_INTERVAL_NS (2 * MILLISECOND)

/* Microseconds, wrapping every 71 minutes. */
static uint32_t turn_clock(void)
{
    return (uint32_t)(clock_now_ns() / MICROSECOND);
}

static uint64_t since_last_turn_ns(const struct rwlock *lock, enum rwlock_side side)
{
    const uint32_t last = atomic_load_explicit(&lock->last_turn[side], memory_order_relaxed);
    return (turn_clock() - last) * MICROSECOND;
}

static void note_turn(struct rwlock *lock, enum rwlock_side side)
{
    atomic_store_explicit(&lock->last_turn[side], turn_clock(), memory_order_relaxed);
}

bool turns_earn(struct rwlock *lock, enum rwlock_side side)
{
    /* One turn serves all the waiting readers. */
    if (side == READERS && (rwlock_state(lock) & WAITING(READERS)) != 0)
        return true;
    if (since_last_turn_ns(lock, side) < TURN_INTERVAL_NS)
        return false;
    note_turn(lock, side);
    return true;
}

bool turns_is_overdue(const struct rwlock *lock, uint64_t state, enum rwlock_side side)
{
    if ((state & TURN(side)) == 0)
        return false;
    /* Acquires the time of the turn, from the change in rwlock_release(). */
    atomic_thread_fence(memory_order_acquire);
    return since_last_turn_ns(lock, side) >= TURN_GRACE_NS;
}

bool turns_wake(const struct rwlock *lock, uint64_t state, enum rwlock_side side)
{
    return (state & ASLEEP(side)) != 0 &&
           unpark(rwlock_futex(lock, side), side == READERS ? FUTEX_EVERYONE : 1) > 0;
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
    if ((turn & ~released) != 0)
        note_turn(lock, next);
    const uint64_t outdated = ASLEEP(next) | BEHIND_READERS | READERS_REASONS;
    if (!rwlock_change(lock, expected, (released | turn) & ~outdated))
        return false;
    /* The lock may be unmapped by now. If nobody was woken, those whose turn it is may be stopped,
     * and the other side has to start its timer. */
    if (!turns_wake(lock, released, next))
        turns_wake(lock, released, opposite(next));
    return true;
}

void turns_dismiss(struct rwlock *lock)
{
    uint64_t state = rwlock_state(lock);
    while ((state & HINTS) != 0) {
        const uint64_t generation =
            ((state + ONE_GENERATION) & GENERATION_COUNT) | (~state & GENERATION_IS_ODD);
        if (rwlock_change(lock, &state, (state & ~(HINTS | GENERATION)) | generation)) {
            unpark(rwlock_futex(lock, READERS), FUTEX_EVERYONE);
            unpark(rwlock_futex(lock, WRITERS), FUTEX_EVERYONE);
            return;
        }
    }
}
