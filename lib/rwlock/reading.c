#include "lib/rwlock/reading.h"

THREAD_LOCAL struct read_holds own_reads;

void reading_ended_among_others(const struct rwlock *lock)
{
    for (uint32_t i = 0; i < own_reads.named_count; i++)
        if (own_reads.named[i] == lock) {
            own_reads.named[i] = own_reads.named[--own_reads.named_count];
            return;
        }
    if (own_reads.unnamed_count > 0)
        own_reads.unnamed_count--;
}

bool reading_exempts(const struct rwlock *lock)
{
    if (own_reads.unnamed_count > 0)
        return true;
    /* A program that did not ask for writers' preference may nest read locks in any order. */
    if (lock->preference != PTHREAD_RWLOCK_PREFER_WRITER_NONRECURSIVE_NP)
        return own_reads.named_count > 0;
    for (uint32_t i = 0; i < own_reads.named_count; i++)
        if (own_reads.named[i] == lock)
            return true;
    return false;
}
