/* The recorder's private memory: what a reader has no use for. It starts as zeros in every process,
 * and is mapped as it fills. */
#ifndef PRELOAD_OBSERVERS_PROFILE_TABLES_H
#define PRELOAD_OBSERVERS_PROFILE_TABLES_H

#include "preload/observers/profile/address_table.h"
#include "preload/observers/profile/tracked.h"

enum {
    INDEX_WAYS = 8
};

struct index_bucket {
    _Atomic uint64_t ways[INDEX_WAYS];
};

/* The objects that came from one stack, or that share a name. */
struct origin {
    _Atomic uint32_t made[2]; /* by enum need */
    _Atomic(struct tally) group;
};

struct origins {
    struct origin of_kind[PROFILE_KIND_COUNT];
};

struct tables {
    struct sparse addresses; /* struct address_bucket */
    struct sparse tracked;   /* struct tracked_object */
    struct sparse index;     /* struct index_bucket */
    struct sparse threads;   /* struct recorded_thread, by its record's index */
    struct sparse by_stack;  /* struct origins */
    struct sparse by_name;   /* struct origins */
    struct sparse retakes;   /* struct retake_bucket */
    _Atomic uint32_t tracked_count;
};

extern INTERNAL struct tables tables;

/* For a forked child, whose tables were copied in any state. */
void tables_clear(void);

/* Says once that a table could not grow. */
void tables_warn_of_memory(void);

#endif
