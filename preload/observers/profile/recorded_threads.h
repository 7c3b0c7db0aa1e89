/* Each thread's record in the file, which holds its latest wait, and its private state. */
#ifndef PRELOAD_OBSERVERS_PROFILE_RECORDED_THREADS_H
#define PRELOAD_OBSERVERS_PROFILE_RECORDED_THREADS_H

#include "preload/observers/profile/flurry.h"
#include "preload/observers/profile/sampler.h"
#include "preload/observers/profile/tally.h"

#include <stdatomic.h>
#include <sys/types.h>

enum {
    TIMED_READ_HOLDS = 4
};

struct read_hold {
    const void *object;
    uint64_t since_ticks;
};

struct last_read {
    uint32_t object;
    uint64_t released_ns;
};

struct recorded_thread {
    _Alignas(64) struct profile_thread *record;
    _Atomic pid_t tid;  /* 0 while the record changes hands */
    atomic_bool busy;   /* a wait or a release is using the record; this may be a signal handler */
    struct tally tally; /* of its latest wait */
    struct sampler sampler;
    struct sampler beat_sampler; /* for the releases that take a beat's blame */
    uint64_t named_ns;
    struct flurry flurry;       /* its batches pass to the next thread with the record */
    struct last_read last_read; /* that somebody waited behind */
    struct read_hold read_holds[TIMED_READ_HOLDS];
};

/* The calling thread's; null if there was no room. */
struct recorded_thread *recorded_self(void);

/* The same, for the caller's use alone until recorded_thread_leave(). Null too in a signal handler
 * that interrupted such a use. */
struct recorded_thread *recorded_thread_enter(void);
void recorded_thread_leave(struct recorded_thread *thread);

/* Null if there was no room. A nested use may share it: a lost update only shifts the budget. */
static inline struct sampler *recorded_thread_sampler(void)
{
    struct recorded_thread *const thread = recorded_self();
    return thread ? &thread->sampler : NULL;
}

/* Moves a finished wait from the thread's record into the tables. */
void recorded_thread_settle(struct recorded_thread *thread);

/* Threads name themselves at any time, and asking costs a system call, so this asks rarely. */
void recorded_thread_refresh_name(struct recorded_thread *thread, uint64_t now_ns);

#endif
