/* Passes the record of a thread that has exited on to a new one. A thread may take locks until its
 * last instruction, after every key's destructor, so only the kernel can tell that it is gone. A
 * new thread asks about a few records, and the next one goes on from there. */
#ifndef PRELOAD_OBSERVERS_SHARED_SUCCESSION_H
#define PRELOAD_OBSERVERS_SHARED_SUCCESSION_H

#include "compat/thread.h"

#include <stdatomic.h>
#include <stdint.h>

enum {
    SUCCESSION_TRIES = 8
};

/* Where a record names its thread, or 0 while it changes hands. Null if it is not to be had. */
typedef _Atomic pid_t *tid_finder(uint32_t index);

/* Claims one of `count` records, from `*next` on, by setting its thread to 0. False if none. */
static inline bool succession_claim(_Atomic uint32_t *next, uint32_t count, tid_finder *tid_in,
                                    pid_t process, uint32_t *index)
{
    for (unsigned tries = 0; tries < SUCCESSION_TRIES; tries++) {
        *index = atomic_fetch_add(next, 1) % count;
        _Atomic pid_t *const place = tid_in(*index);
        pid_t tid = place ? atomic_load(place) : 0;
        if (tid != 0 && thread_is_gone(process, tid) &&
            atomic_compare_exchange_strong(place, &tid, 0))
            return true;
    }
    return false;
}

#endif
