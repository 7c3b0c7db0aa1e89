/* Whether this process has a profile. A forked child makes its own when it first has something to
 * record, so a fork that only leads to exec costs nothing. */
#ifndef PRELOAD_OBSERVERS_PROFILE_SESSION_H
#define PRELOAD_OBSERVERS_PROFILE_SESSION_H

#include "compat/cpu.h"
#include "compat/fork.h"

#include <stdatomic.h>
#include <stdbool.h>

/* The fork epoch of the process that the file and the tables belong to. */
extern INTERNAL _Atomic uint32_t profile_epoch;

extern INTERNAL atomic_bool profile_paused;

bool profile_open(void);

static inline bool profile_is_open(void)
{
    /* Pairs with the store in profile_open(). */
    return atomic_load_explicit(&profile_epoch, memory_order_acquire) == fork_epoch();
}

/* Whether something that begins now is to be recorded. */
static inline bool profile_ensure_open(void)
{
    return !atomic_load_explicit(&profile_paused, memory_order_relaxed) &&
           (LIKELY(profile_is_open()) || profile_open());
}

#endif
