/* The table in which biased readers record their holds. A thread has a row, shared if there are
 * many threads, and a lock has a column.
 *
 * Nothing tells us when a thread has ended. Instead, now and then all empty slots of a column are
 * retired, and writers no longer look at them. A thread that still reads revives its own. */
#ifndef LIB_RWLOCK_ROWS_H
#define LIB_RWLOCK_ROWS_H

#include "compat/cpu.h"
#include "compat/hash.h"
#include "compat/layout.h"

#define BIAS_COLUMN_BITS 3
#define FEWEST_ROWS 16U
#define MOST_ROWS 512U
#define SCANS_PER_RETIREMENT 256

/* A slot is 0 when it is empty, odd with a hold, and otherwise out of use. */
struct bias_row {
    _Alignas(CACHE_LINE) _Atomic uint64_t slots[1 << BIAS_COLUMN_BITS];
};

/* Null until the thread's first biased read. */
extern INTERNAL THREAD_LOCAL struct bias_row *bias_own_row;

static ALWAYS_INLINE size_t bias_column(const struct rwlock *lock)
{
    return hash_slot((uintptr_t)lock, BIAS_COLUMN_BITS);
}

static ALWAYS_INLINE _Atomic uint64_t *bias_slot(struct bias_row *row, const struct rwlock *lock)
{
    return &row->slots[bias_column(lock)];
}

/* Gives the thread a row, or revives its slot. False if there was nothing to do. */
bool rows_prepare(const struct rwlock *lock);

/* How many slots a scan visits. */
unsigned rows_in_use(const struct rwlock *lock);

/* The next slot in use from `*row` on, which starts as 0; null at the end. A scan that follows a
 * sequentially consistent operation visits every slot that was filled before that. */
_Atomic uint64_t *rows_next_slot(const struct rwlock *lock, unsigned *row);

/* After a scan. */
void rows_tidy(const struct rwlock *lock);

#endif
