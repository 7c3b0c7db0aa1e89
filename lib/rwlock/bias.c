#include "lib/rwlock/bias.h"

#include "compat/cpu.h"
#include "compat/thread.h"
#include "lib/hash.h"
#include "lib/rwlock/waiting.h"

#define COLUMN_BITS 3
#define FEWEST_ROWS 16U
#define MOST_ROWS 512U

/* Revoking reads one cache line per row, at worst a miss each. So many reads in a row, each of
 * which would be a miss too, must come first; that bounds what a badly timed writer can lose. */
#define STREAK_PER_ROW 4

/* Added while revoking, so that readers whose slots were emptied can already leave. */
#define REVOKING_READS (MOST_ROWS * ONE_READ)

/* A thread has a row, shared if there are many threads, and a lock has a column. */
static struct row {
    _Alignas(CACHE_LINE) _Atomic uint64_t slots[1 << COLUMN_BITS];
} rows[MOST_ROWS];

static _Atomic uint32_t rows_dealt;
static _Atomic uint64_t ids_dealt;
static THREAD_LOCAL struct row *own_row;

static unsigned row_count(void)
{
    const unsigned wanted = 2 * thread_cpu_count();
    if (wanted < FEWEST_ROWS)
        return FEWEST_ROWS;
    return wanted < MOST_ROWS ? wanted : MOST_ROWS;
}

static _Atomic uint64_t *slot_in(struct row *row, const struct rwlock *lock)
{
    return &row->slots[hash_slot((uintptr_t)lock, COLUMN_BITS)];
}

/* Names one spell of bias on one lock, so that a slot left by a lock that was freed while held, or
 * by a thread lost in a fork, matches nothing later. Between spells it is NO_SPELL, which no slot
 * holds. */
#define NO_SPELL UINT64_C(2)

static uint64_t token_of(const struct rwlock *lock)
{
    const uint64_t id = atomic_load_explicit(&lock->bias_id, memory_order_relaxed);
    return id == 0 ? NO_SPELL : (id * GOLDEN_RATIO ^ (uintptr_t)lock) | 1;
}

/* Releases a reader's section to the revoker, which acquires it here or by finding the slot empty.
 */
static bool swap_slot(_Atomic uint64_t *slot, uint64_t from, uint64_t to)
{
    return atomic_compare_exchange_strong(slot, &from, to);
}

enum bias_entry bias_enter(struct rwlock *lock)
{
    if (UNLIKELY(own_row == NULL))
        own_row =
            &rows[atomic_fetch_add_explicit(&rows_dealt, 1, memory_order_relaxed) % row_count()];
    _Atomic uint64_t *const slot = slot_in(own_row, lock);
    const uint64_t token = token_of(lock);
    if (token == NO_SPELL || !swap_slot(slot, 0, token))
        return BIAS_REFUSED;
    /* Sequentially consistent, with bias_revoke(): either it sees the slot or we see the bias gone.
     * The load also acquires the last writer's section. */
    if (LIKELY((atomic_load(&lock->state) & BIASED) != 0 && token_of(lock) == token))
        return BIAS_ENTERED;
    return swap_slot(slot, token, 0) ? BIAS_REFUSED : BIAS_REFUSED_HOLDING;
}

bool bias_leave(const struct rwlock *lock)
{
    return own_row != NULL && swap_slot(slot_in(own_row, lock), token_of(lock), 0);
}

void bias_consider(struct rwlock *lock)
{
    /* Readers race on the streak; a lost count only delays the bias. */
    const uint32_t streak = atomic_load_explicit(&lock->read_streak, memory_order_relaxed) + 1;
    const bool earned = streak >= STREAK_PER_ROW * row_count();
    atomic_store_explicit(&lock->read_streak, earned ? 0 : streak, memory_order_relaxed);
    uint64_t state = rwlock_state(lock);
    if (!earned || (state & (BIASED | REVOKING | HINTS)) != 0)
        return;

    uint64_t none = 0;
    const uint64_t fresh = atomic_fetch_add_explicit(&ids_dealt, 1, memory_order_relaxed) + 1;
    atomic_compare_exchange_strong_explicit(&lock->bias_id, &none, fresh, memory_order_relaxed,
                                            memory_order_relaxed);
    rwlock_change(lock, &state, state | BIASED);
}

bool bias_has_readers(const struct rwlock *lock)
{
    const uint64_t token = token_of(lock);
    const unsigned count = row_count();
    for (unsigned row = 0; row < count; row++)
        if (atomic_load_explicit(slot_in(&rows[row], lock), memory_order_relaxed) == token)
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

    const uint64_t token = token_of(lock);
    const unsigned count = row_count();
    uint64_t moved = 0;
    for (unsigned row = 0; row < count; row++) {
        _Atomic uint64_t *const slot = slot_in(&rows[row], lock);
        if (atomic_load(slot) == token && swap_slot(slot, token, 0))
            moved += ONE_READ;
    }

    state = rwlock_state(lock);
    for (;;) {
        /* The holds come out negative only if the program unlocked a free lock meanwhile. */
        const uint64_t held = (state & READS) + moved;
        const uint64_t reads = held > REVOKING_READS ? held - REVOKING_READS : 0;
        if (rwlock_release(lock, &state, (state & ~(READS | REVOKING)) | reads, WRITERS))
            return;
    }
}
