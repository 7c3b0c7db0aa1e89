#include "lib/rwlock/reading.h"

#include "compat/cpu.h"

#define NAMED_HOLDS 4

static THREAD_LOCAL struct {
    const struct rwlock *named[NAMED_HOLDS];
    uint32_t named_count;
    uint32_t unnamed_count;
} holds;

void reading_began(const struct rwlock *lock)
{
    if (holds.named_count < NAMED_HOLDS)
        holds.named[holds.named_count++] = lock;
    else
        holds.unnamed_count++;
}

void reading_ended(const struct rwlock *lock)
{
    for (uint32_t i = 0; i < holds.named_count; i++)
        if (holds.named[i] == lock) {
            holds.named[i] = holds.named[--holds.named_count];
            return;
        }
    if (holds.unnamed_count > 0)
        holds.unnamed_count--;
}

bool reading_exempts(const struct rwlock *lock)
{
    if (holds.unnamed_count > 0)
        return true;
    /* A program that did not ask for writers' preference may nest read locks in any order. */
    if (lock->preference != PTHREAD_RWLOCK_PREFER_WRITER_NONRECURSIVE_NP)
        return holds.named_count > 0;
    for (uint32_t i = 0; i < holds.named_count; i++)
        if (holds.named[i] == lock)
            return true;
    return false;
}
