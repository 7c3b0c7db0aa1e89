#include "lib/rwlock/rows.h"

#include "compat/thread.h"

/* Only the thread that has made a slot CHANGING changes its bit in `retired`. All operations on
 * both are sequentially consistent, so the bit is clear whenever the slot can be filled. */
enum {
    CHANGING = 2,
    RETIRED = 4
};

static struct bias_row rows[MOST_ROWS];
static _Atomic uint64_t rows_dealt;
static struct {
    _Alignas(CACHE_LINE) _Atomic uint64_t retired[MOST_ROWS / 64];
    _Alignas(CACHE_LINE) _Atomic uint32_t scans;
} columns[1 << BIAS_COLUMN_BITS];

THREAD_LOCAL struct bias_row *bias_own_row;

static unsigned row_limit(void)
{
    const unsigned wanted = 2 * thread_cpu_count();
    if (wanted < FEWEST_ROWS)
        return FEWEST_ROWS;
    return wanted < MOST_ROWS ? wanted : MOST_ROWS;
}

/* Sequentially consistent with rows_prepare(), so a scan sees every row that may have a hold. */
static unsigned dealt(void)
{
    const uint64_t count = atomic_load(&rows_dealt);
    return count < row_limit() ? (unsigned)count : row_limit();
}

static _Atomic uint64_t *retired_bits(const struct rwlock *lock, size_t row)
{
    return &columns[bias_column(lock)].retired[row / 64];
}

static bool change_use(const struct rwlock *lock, size_t row, uint64_t from, uint64_t to)
{
    _Atomic uint64_t *const slot = bias_slot(&rows[row], lock);
    if (!atomic_compare_exchange_strong(slot, &from, CHANGING))
        return false;
    atomic_fetch_xor(retired_bits(lock, row), UINT64_C(1) << row % 64);
    atomic_store(slot, to);
    return true;
}

bool rows_prepare(const struct rwlock *lock)
{
    const bool is_new = bias_own_row == NULL;
    if (is_new)
        bias_own_row = &rows[atomic_fetch_add(&rows_dealt, 1) % row_limit()];
    return change_use(lock, (size_t)(bias_own_row - rows), RETIRED, 0) || is_new;
}

_Atomic uint64_t *rows_next_slot(const struct rwlock *lock, unsigned *row)
{
    for (const unsigned end = dealt(); *row < end; ++*row)
        if ((atomic_load(retired_bits(lock, *row)) >> *row % 64 & 1) == 0)
            return bias_slot(&rows[(*row)++], lock);
    return NULL;
}

unsigned rows_in_use(const struct rwlock *lock)
{
    const unsigned end = dealt();
    unsigned count = end;
    /* A row that has been dealt since may have retired already. */
    for (unsigned row = 0; row < end; row += 64)
        for (uint64_t bits = atomic_load_explicit(retired_bits(lock, row), memory_order_relaxed);
             bits != 0; bits &= bits - 1)
            count -= row + (unsigned)__builtin_ctzll(bits) < end;
    return count;
}

void rows_tidy(const struct rwlock *lock)
{
    if (dealt() <= FEWEST_ROWS || ++columns[bias_column(lock)].scans % SCANS_PER_RETIREMENT != 0)
        return;
    for (unsigned row = 0; rows_next_slot(lock, &row) != NULL;)
        change_use(lock, row - 1, 0, RETIRED);
}
