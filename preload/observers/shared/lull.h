/* A stretch of time in which a thread's releases of one hot lock tell the profile nothing new
 * (preload/observers/profile/beats.h), so that they stay inline although the lock has waiters. */
#ifndef PRELOAD_OBSERVERS_SHARED_LULL_H
#define PRELOAD_OBSERVERS_SHARED_LULL_H

#include "compat/counter.h"
#include "compat/cpu.h"

struct lull {
    const void *lock; /* null unless counter_read() works */
    uint64_t began_cycles;
    uint32_t cycles;
    /* The release that brings this to 0 is heard of all the same, and stands for the others. */
    uint16_t countdown;
    bool took_blame; /* else it is only for a reader who leaves others behind */
};
extern INTERNAL THREAD_LOCAL struct lull own_lull;

static ALWAYS_INLINE bool lull_is_for(const void *lock)
{
    return own_lull.lock == lock && own_lull.countdown != 0;
}

static ALWAYS_INLINE bool lull_lasts(void)
{
    return counter_read() - own_lull.began_cycles < own_lull.cycles;
}

static ALWAYS_INLINE bool lull_skips_one(void)
{
    return --own_lull.countdown != 0;
}

#endif
