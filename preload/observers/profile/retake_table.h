/* What retakes.c keeps about a condvar or a mutex, for as long as it has a condvar waiter. */
#ifndef PRELOAD_OBSERVERS_PROFILE_RETAKE_TABLE_H
#define PRELOAD_OBSERVERS_PROFILE_RETAKE_TABLE_H

#include "compat/sparse.h"

enum {
    RETAKE_WAYS = 8,
    RETAKE_TIERS = 4,
    RETAKE_MARKS = 8
};

/* One word, so that a signal and a waiter's return exclude each other. */
struct cond_counts {
    _Alignas(8) uint16_t asleep;
    uint16_t woken;
    uint16_t first_mark; /* that of the oldest signal, modulo RETAKE_MARKS */
    uint16_t life;       /* tells the record's condvars apart */
};

struct retake_record {
    _Atomic uint32_t users;

    /* Of a condvar. */
    _Atomic(struct cond_counts) counts;
    _Atomic(const void *) mutex;
    _Atomic(struct retake_record *) of_mutex;
    _Atomic uint64_t marks[RETAKE_MARKS]; /* the mutex's `closed_ns`, as of each signal */

    /* Of a mutex. A waiter may be subtracted before its signal has added it. */
    _Atomic int32_t woken;
    _Atomic uint64_t closed_ns;       /* a clock that runs while woken waiters are kept out */
    _Atomic uint64_t counted_ns;      /* when that was last brought up to date */
    _Atomic uint64_t late_ns;         /* by how much later signals came, summed over the waiters */
    _Atomic uint64_t due_ns;          /* the earliest deadline that is known, or 0 */
    _Atomic uint64_t closed_until_ns; /* the latest contended release */
};

struct retake_bucket {
    _Atomic(const void *) objects[RETAKE_WAYS];
    struct retake_record records[RETAKE_WAYS];
};

#define RETAKE_TABLE SPARSE_TIERS(struct retake_bucket, 2, 3, RETAKE_TIERS)

/* Null if it has no waiter. */
struct retake_record *retake_find(const void *object);

/* The program's mutex keeps these two apart. Null if there is no room. */
struct retake_record *retake_use(const void *object);
void retake_unuse(struct retake_record *record, const void *object);

#endif
