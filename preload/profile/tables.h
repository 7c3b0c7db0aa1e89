/* The recorder's private memory: what a reader has no use for. It starts as zeros in every process,
 * and only the pages that are touched cost anything. */
#ifndef PRELOAD_PROFILE_TABLES_H
#define PRELOAD_PROFILE_TABLES_H

#include "compat/hash.h"
#include "preload/observe/names.h"
#include "preload/profile/live.h"
#include "preload/profile/threads.h"

enum {
    INDEX_BITS = 19,
    LIVE_BUCKET_BITS = 14,
    LIVE_WAYS = 8
};

/* The objects that came from one stack, or that share a name. */
struct origin {
    _Atomic uint32_t made[2]; /* by enum need */
    _Atomic(struct account) group;
};

struct tables {
    _Atomic uintptr_t addresses[1 << LIVE_BUCKET_BITS][LIVE_WAYS];
    struct live_object live[LIVE_WAYS][1 << LIVE_BUCKET_BITS];
    struct recorded_thread threads[FILE_MAX_THREADS];
    struct origin origins[FILE_MAX_STACKS][PROFILE_KIND_COUNT];
    struct origin names[1 << NAME_ID_BITS][PROFILE_KIND_COUNT];
    _Atomic uint64_t index[1 << INDEX_BITS];
    struct account overflow[PROFILE_KIND_COUNT];
    _Atomic uint32_t next_thread_to_check;
};

extern INTERNAL struct tables *tables;

#endif
