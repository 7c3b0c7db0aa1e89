#include "lib/rwlock/bias.h"

#include "compat/sharing.h"
#include "lib/rwlock/turns.h"

/* A spell costs a few atomic operations, and its revoker a cache miss for each row. So a lock first
 * has to show a long streak of reads. That earns it some spells that begin after a short one, which
 * bounds both what a badly timed writer can lose, and the contended reads between spells. */
#define PROVING_STREAK 128
#define PROVING_STREAK_PER_ROW 8
/* Rows beyond the fewest mean as many readers, whose reads cost a cache miss each without the bias.
 */
#define PROVING_STREAK_PER_FURTHER_ROW 2
#define TRUSTED_SPELLS 16

/* Added while revoking, so that readers whose slots were emptied can already leave. */
#define REVOKING_READS (MOST_ROWS * ONE_READ)

static _Atomic uint64_t spells_dealt;

void bias_release_elsewhere(struct rwlock *lock)
{
    uint64_t state = rwlock_state(lock);
    for (;;) {
        if ((state & READS) != 0) {
            if (rwlock_release(lock, &state, state - ONE_READ, WRITERS))
                return;
        } else if ((state & BIASED) != 0) {
            /* The hold is in another thread's slot. */
            bias_revoke(lock);
            state = rwlock_state(lock);
        } else {
            return;
        }
    }
}

void bias_withdraw(struct rwlock *lock, uint64_t token)
{
    /* Somebody may have taken it for a hold. */
    if (!bias_swap(bias_slot(bias_own_row, lock), token, 0))
        bias_release_elsewhere(lock);
}

static void want_streak(struct rwlock *lock, unsigned streak)
{
    atomic_store_explicit(&lock->streak_wanted, (uint16_t)streak, memory_order_relaxed);
}

static bool may_become_biased(uint64_t state)
{
    return (state & (BIASED | REVOKING | HINTS)) == 0;
}

void bias_consider(struct rwlock *lock, uint32_t streak)
{
    const unsigned all_rows = rows_in_use(lock);
    const unsigned first_rows = all_rows < FEWEST_ROWS ? all_rows : FEWEST_ROWS;
    const unsigned proof = PROVING_STREAK + PROVING_STREAK_PER_ROW * first_rows +
                           PROVING_STREAK_PER_FURTHER_ROW * (all_rows - first_rows);
    unsigned trusted = atomic_load_explicit(&lock->trusted_spells, memory_order_relaxed);
    if (trusted == 0 && streak < proof) {
        want_streak(lock, proof);
        return;
    }
    uint64_t state = rwlock_state(lock);
    if (!may_become_biased(state))
        return;

    /* A writer in another process, or at another address, would not find the slots. */
    if (sharing_is_possible(lock)) {
        atomic_store_explicit(&lock->read_streak, 0, memory_order_relaxed);
        want_streak(lock, UINT16_MAX);
        return;
    }

    trusted = trusted == 0 ? TRUSTED_SPELLS : trusted - 1;
    atomic_store_explicit(&lock->trusted_spells, (uint16_t)trusted, memory_order_relaxed);
    atomic_store_explicit(&lock->read_streak, 0, memory_order_relaxed);
    want_streak(lock, trusted == 0 ? proof : first_rows);

    uint64_t none = 0;
    const uint64_t fresh = atomic_fetch_add_explicit(&spells_dealt, 1, memory_order_relaxed) + 1;
    atomic_compare_exchange_strong_explicit(&lock->bias_spell, &none, fresh * GOLDEN_RATIO,
                                            memory_order_relaxed, memory_order_relaxed);
    /* Among many readers, the first swap nearly always fails. */
    while (!rwlock_change(lock, &state, state | BIASED) && may_become_biased(state))
        continue;
}

bool bias_has_readers(const struct rwlock *lock)
{
    const uint64_t token = bias_token(lock, bias_spell(lock));
    const _Atomic uint64_t *slot = NULL;
    for (unsigned row = 0; (slot = rows_next_slot(lock, &row)) != NULL;)
        if (atomic_load_explicit(slot, memory_order_relaxed) == token)
            return true;
    return false;
}

void bias_revoke(struct rwlock *lock)
{
    uint64_t state = rwlock_state(lock);
    do
        if ((state & BIASED) == 0)
            return;
    while (!atomic_compare_exchange_weak(&lock->state, &state,
                                         state - BIASED + REVOKING + REVOKING_READS));

    const uint64_t token = bias_token(lock, bias_spell(lock));
    uint64_t moved = 0;
    _Atomic uint64_t *slot = NULL;
    for (unsigned row = 0; (slot = rows_next_slot(lock, &row)) != NULL;)
        if (atomic_load(slot) == token && bias_swap(slot, token, 0))
            moved += ONE_READ;
    rows_tidy(lock);

    state = rwlock_state(lock);
    for (;;) {
        /* The holds come out negative only if the program unlocked a free lock meanwhile. */
        const uint64_t held = (state & READS) + moved;
        const uint64_t reads = held > REVOKING_READS ? held - REVOKING_READS : 0;
        if (rwlock_release(lock, &state, (state & ~(READS | REVOKING)) | reads, WRITERS))
            return;
    }
}
