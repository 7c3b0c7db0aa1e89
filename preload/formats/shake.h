/* What the shaken processes of one run tell `lockshim shake`, in memory that they share with it. It
 * is never stored, so both sides are of one build. The command names it after a comma in
 * LOCKSHIM_SHAKE, and trusts nothing in it: a faulty program may write anywhere. */
#ifndef PRELOAD_FORMATS_SHAKE_H
#define PRELOAD_FORMATS_SHAKE_H

#include "preload/settings/schedule.h"

#include <stdatomic.h>

enum {
    SHAKE_PROCESSES = 16,
    SHAKE_THREADS = 128,
    SHAKE_SWITCHES = 32,
    SHAKE_MODULES = 24,
    SHAKE_DEPTH = 12,
    SHAKE_PATH_BYTES = 1024,
    SHAKE_NAME_BYTES = 16,
    /* An address is its module's number, from 1, above this many bits of the address in that file.
     */
    SHAKE_MODULE_SHIFT = 56,
    SHAKE_STALL_STATUS = 66,
};

/* ROW(name, what a thread does, what it waits for) */
#define SHAKE_CALLS(ROW)                                      \
    ROW(LOCK, "locking", "to lock")                           \
    ROW(TRY, "trying", "")                                    \
    ROW(UNLOCK, "unlocking", "")                              \
    ROW(COND_WAIT, "waiting on", "for a signal on")           \
    ROW(SIGNAL, "signalling", "")                             \
    ROW(SEM_WAIT, "taking from", "for a post to")             \
    ROW(POST, "posting to", "")                               \
    ROW(BARRIER, "meeting at", "for the others at")           \
    ROW(FUTEX_WAIT, "a futex wait on", "for a futex wake on") \
    ROW(FUTEX_WAKE, "a futex wake on", "")                    \
    ROW(ONCE, "the once call of", "for the once routine of")  \
    ROW(INIT, "initialising", "")                             \
    ROW(DESTROY, "destroying", "to destroy")                  \
    ROW(HELD_BACK, "", "inside lockshim")                     \
    ROW(CREATE, "creating a thread", "")                      \
    ROW(START, "its start", "")                               \
    ROW(JOIN, "a join", "for the end of")                     \
    ROW(CANCEL, "cancelling a thread", "")                    \
    ROW(SLEEP, "a sleep", "for the end of a sleep")           \
    ROW(YIELD, "a yield", "")                                 \
    ROW(EXIT, "the program's exit", "")                       \
    ROW(ACCESS, "a memory access", "")

#define SHAKE_CALL_NAME(name, ...) SHAKE_##name,
enum shake_call {
    SHAKE_CALLS(SHAKE_CALL_NAME) SHAKE_CALL_COUNT
};

/* How a thread stands to its call. */
enum shake_stance {
    SHAKE_BEFORE,
    SHAKE_AFTER,
    SHAKE_WAITS,
    SHAKE_GIVES_WAY, /* it yields, or has had a long turn */
    SHAKE_BLOCKS,    /* in the kernel, out of the scheduler's sight */
    SHAKE_COMPUTES,  /* for long, or spins */
    SHAKE_ENDS,
    SHAKE_RUNS,
};

/* Why a replay may go another way. */
enum shake_doubt {
    DOUBT_BLOCKED = 1,
    DOUBT_COMPUTED = 2,
    DOUBT_CLOCK = 4,
    DOUBT_SIGNAL = 8,
    DOUBT_SHARED = 16,
};

enum shake_stepping {
    STEPPING_UNTRIED,
    STEPPING_WORKED,
    STEPPING_UNAVAILABLE,
};

struct shake_position {
    uint32_t thread;
    uint8_t call;   /* enum shake_call */
    uint8_t stance; /* enum shake_stance */
    uint8_t depth;
    uint32_t other; /* one more than the thread that it joins, or that holds its lock; or 0 */
    uint64_t object;
    uint64_t frames[SHAKE_DEPTH]; /* return addresses */
};

struct shake_switch {
    struct shake_position from;
    uint32_t to;
    uint8_t injection; /* enum injection */
    bool times_out;
};

struct shake_thread {
    uint64_t routine;
    char name[SHAKE_NAME_BYTES];
    struct shake_position position; /* where it last stopped */
};

struct shake_process {
    _Atomic int32_t pid;
    uint32_t latest; /* the record's `activity` at its last switch */
    uint32_t doubts; /* a set of enum shake_doubt */
    uint32_t stepping;
    bool has_stalled;
    bool missed_turn; /* the schedule asked for a switch at an instruction that it cannot stop at */
    uint64_t decisions;
    uint32_t thread_count; /* these three go on counting when their arrays are full */
    uint32_t switch_count;
    uint32_t turn_count;
    uint32_t module_count;
    struct shake_switch switches[SHAKE_SWITCHES]; /* a ring */
    struct shake_thread threads[SHAKE_THREADS];
    char modules[SHAKE_MODULES][SHAKE_PATH_BYTES];
    struct turn turns[MOST_TURNS];
};

struct shake_record {
    int32_t command;           /* its process id, which is all that it writes */
    _Atomic uint32_t programs; /* that loaded the library */
    _Atomic uint32_t activity;
    _Atomic int32_t findings;
    _Atomic uint64_t deadlock_unix_ns; /* from when a check's deadlock stands, or 0 */
    struct shake_process processes[SHAKE_PROCESSES];
};

#endif
