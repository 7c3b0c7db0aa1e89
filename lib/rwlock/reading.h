/* Which locks this thread is reading, among those that hold readers back for a waiting writer.
 * Holding back a thread that the writer is waiting for would deadlock. The record errs only towards
 * letting a reader in. */
#ifndef LIB_RWLOCK_READING_H
#define LIB_RWLOCK_READING_H

#include "compat/cpu.h"
#include "compat/layout.h"

#define NAMED_READS 4

struct read_holds {
    const struct rwlock *named[NAMED_READS];
    uint32_t named_count;
    uint32_t unnamed_count;
};
extern INTERNAL THREAD_LOCAL struct read_holds own_reads;

static ALWAYS_INLINE void reading_began(const struct rwlock *lock)
{
    if (LIKELY(own_reads.named_count < NAMED_READS))
        own_reads.named[own_reads.named_count++] = lock;
    else
        own_reads.unnamed_count++;
}

void reading_ended_among_others(const struct rwlock *lock);

static ALWAYS_INLINE void reading_ended(const struct rwlock *lock)
{
    if (LIKELY(own_reads.named_count == 1 && own_reads.named[0] == lock))
        own_reads.named_count = 0;
    else
        reading_ended_among_others(lock);
}

/* Whether this thread may read `lock` although a writer waits. */
bool reading_exempts(const struct rwlock *lock);

#endif
