#include "lib/rwlock/tickets.h"

#include "compat/fork.h"
#include "lib/rwlock/turns.h"
#include "lib/wait/until.h"

#include <errno.h>

/* The word: the ticket being served, how many are out, and a fork epoch. Linux allows 2^22 threads.
 */
#define TICKET_MASK ((UINT32_C(1) << 24) - 1)
#define ONE_OUT (UINT64_C(1) << 24)
#define EPOCH_SHIFT 48

/* A lock that orders its writers is never biased. */
static _Atomic uint64_t *word_of(struct rwlock *lock)
{
    return &lock->bias_spell;
}

static uint64_t read_word(struct rwlock *lock)
{
    return atomic_load_explicit(word_of(lock), memory_order_relaxed);
}

static bool change(struct rwlock *lock, uint64_t *expected, uint64_t desired)
{
    return atomic_compare_exchange_weak_explicit(word_of(lock), expected, desired,
                                                 memory_order_relaxed, memory_order_relaxed);
}

/* The writers from before a fork do not exist here. */
static uint64_t living(uint64_t word)
{
    const uint64_t stamp = (uint64_t)fork_epoch() << EPOCH_SHIFT;
    return (word ^ stamp) >> EPOCH_SHIFT == 0 ? word : stamp;
}

static uint32_t served_in(uint64_t word)
{
    return word & TICKET_MASK;
}

static uint32_t out_in(uint64_t word)
{
    return word / ONE_OUT & TICKET_MASK;
}

static bool is_behind_others(uint64_t word, uint32_t ticket)
{
    const uint32_t ahead = (ticket - served_in(word)) & TICKET_MASK;
    return ahead != 0 && ahead < out_in(living(word));
}

bool tickets_are_out(struct rwlock *lock)
{
    return out_in(living(read_word(lock))) != 0;
}

uint32_t tickets_draw(struct rwlock *lock)
{
    uint64_t word = read_word(lock);
    while (!change(lock, &word, living(word) + ONE_OUT))
        continue;
    return (served_in(living(word)) + out_in(living(word))) & TICKET_MASK;
}

void tickets_hand_in(struct rwlock *lock, uint32_t ticket)
{
    const uint32_t next = (ticket + 1) & TICKET_MASK;
    for (uint64_t word = read_word(lock); served_in(word) == ticket;)
        if (change(lock, &word, word - ONE_OUT - ticket + next)) {
            notify(key_for_value(lock, next));
            return;
        }
}

/* Readers that a stopped writer holds back dismiss the hints, and then keep the lock in use. */
static bool has_lain_idle(uint64_t before, uint64_t state)
{
    return ((before | state) & (WRITE_HELD | READS)) == 0 || ((before ^ state) & GENERATION) != 0;
}

bool tickets_await(struct rwlock *lock, uint32_t ticket)
{
    const uint64_t word = read_word(lock);
    if (!is_behind_others(word, ticket))
        return true;
    const uint64_t before = rwlock_state(lock);
    const struct deadline grace = deadline_after(TURN_GRACE_NS);
    struct until served = until_begin(WAIT_GATE, key_for_value(lock, ticket), &grace);
    while (is_behind_others(read_word(lock), ticket))
        if (until_pause(&served) == ETIMEDOUT) {
            if (has_lain_idle(before, rwlock_state(lock)))
                tickets_hand_in(lock, served_in(word));
            return false;
        }
    until_met(&served);
    return true;
}
