/* What the checks know of each thread: the locks that it holds, and the one that it waits for.
 * Other threads read a record while its owner changes it, so what they see is only a suspicion
 * until it has been confirmed. Records are never unmapped. */
#ifndef PRELOAD_OBSERVERS_CHECKS_CHECKED_THREADS_H
#define PRELOAD_OBSERVERS_CHECKS_CHECKED_THREADS_H

#include "preload/observers/checks/traces.h"
#include "preload/observers/shared/events.h"

#define PEEK(field) atomic_load_explicit(&(field), memory_order_relaxed)
#define POKE(field, value) atomic_store_explicit(&(field), value, memory_order_relaxed)

enum {
    THREAD_BITS = 14,
    MOST_THREADS = 1 << THREAD_BITS,
    MOST_HOLDS = 1024,
    /* As many as leave a record within one page. */
    NEAR_HOLDS = 96,
    NEAR_VISITS = 16,
};

enum hold_flag {
    HOLD_PROCESS_SHARED = 1, /* a forked child does not inherit it */
    HOLD_ROBUST = 2,         /* it passes on when its holder exits */
    HOLD_INHERITED = 4,      /* the lock names a thread of the parent as its owner */
    HOLD_SHAREABLE = 8,      /* a read that never has to wait for other reads */
    HOLD_ELIDED = 16,        /* the mutex names no owner */
};

struct hold_details {
    _Alignas(8) uint32_t life; /* lives.h; for a mutex, 0 unless order is checked */
    trace_id trace;
    uint8_t operation; /* enum operation */
    uint8_t flags;     /* enum hold_flag */
};

struct hold {
    _Atomic(const void *) lock; /* null in a hole */
    _Atomic(const void *) site;
    _Atomic(struct hold_details) details;
    _Atomic pid_t taken_as; /* with HOLD_INHERITED: the owner that the lock names */
};

/* A function, since clang 14 cannot take a member of an atomic load. */
static inline struct hold_details hold_details_of(const struct hold *hold)
{
    return PEEK(hold->details);
}

/* What has befallen the lock of a thread that is confirming a deadlock (vigil.h). */
enum fate {
    FATE_OPEN,
    FATE_UNLOCKED,
    FATE_OVERWRITTEN,
};

/* A wait that only an unlock can end. A condvar wait is one too: timed or not, it cannot return
 * without its mutex. */
struct wanting {
    _Atomic uint32_t serial; /* odd during a wait; the rest is set before it turns odd */
    _Atomic(enum operation) operation;
    _Atomic(const void *) lock;
    _Atomic(const void *) cond; /* null unless `lock` is a condvar's mutex */
    _Atomic uint64_t wakes;     /* of that condvar, when the wait began */
    atomic_bool behind_writers; /* a reader that waiting writers keep out for good */
    atomic_bool retakes_later;  /* that condvar is ours, and its mutex gets a wait of its own */
    _Atomic uint32_t finding;   /* that calls this wait endless, or 0 */
    _Atomic(enum fate) fate;
    struct trace trace;
};

/* One thread that a search of the graph has reached. */
struct visit {
    struct checked_thread *thread;
    const struct hold *hold; /* keeps the previous thread waiting; null if this one's wait does */
    uint32_t serial;
    uint32_t previous;
};

/* NOLINTNEXTLINE(clang-analyzer-optin.performance.Padding): others read the second cache line. */
struct checked_thread {
    _Atomic(struct hold *) top;       /* the last of `holds`, whose first is always empty */
    _Atomic(struct hold *) quick_end; /* holds.h may add a hold while `top` is below this */
    bool stamps_mutexes;              /* rwlocks are always stamped */
    trace_id suspended_trace;
    uint32_t untracked; /* holds that found no room */
    unsigned exit_rounds;
    const void *cond_mutex;           /* of the condvar wait that is about to begin */
    const void *suspended_lock;       /* that mutex until it is retaken, if its hold has a trace */
    _Atomic(struct hold *) far_holds; /* mapped once `holds` is full */
    _Atomic uint32_t far_count;
    uint32_t visit_capacity;
    struct visit *visits; /* for its own searches: `near_visits`, until those are too few */

    _Alignas(CACHE_LINE) _Atomic pid_t tid; /* 0 while the record changes hands */
    _Atomic uint32_t epoch;                 /* an earlier one than now: it was lost in a fork */
    atomic_bool exited;                     /* and it left locks held */
    char last_name[PROFILE_NAME_BYTES];     /* once it has exited */
    struct wanting wanting;

    _Alignas(CACHE_LINE) struct hold holds[1 + NEAR_HOLDS];
    struct visit near_visits[NEAR_VISITS];
};
_Static_assert(sizeof(struct checked_thread) <= 4096, "a thread costs one page");

/* The calling thread's record, if it has one. For the inline path. */
extern INTERNAL THREAD_LOCAL struct checked_thread *checked_quickly;

/* `exiting` runs in a thread that ends while it holds locks. */
void checked_threads_start(void (*exiting)(struct checked_thread *));
void checked_threads_loaded(void);

/* Null if there is no room. */
struct checked_thread *checked_self(void);

uint32_t checked_thread_count(void);
/* Null for a record that is being made. */
struct checked_thread *checked_thread_at(uint32_t index);
/* A quick look that may miss. */
const struct checked_thread *checked_thread_with_id(pid_t tid);

bool checked_thread_was_lost_in_fork(const struct checked_thread *thread);
bool checked_thread_is_gone(const struct checked_thread *thread);
/* False if no record of a thread that is gone lists a hold. */
bool checked_threads_left_holds(void);

#define FOR_EACH_THREAD(thread)                                                              \
    for (uint32_t thread##_index = 0, thread##_count = checked_thread_count();               \
         thread##_index < thread##_count; thread##_index++)                                  \
        for (struct checked_thread * (thread) = checked_thread_at(thread##_index); (thread); \
             (thread) = NULL)

static inline bool hold_is_near(const struct checked_thread *thread, const struct hold *hold)
{
    return (uintptr_t)hold - (uintptr_t)thread->holds < sizeof thread->holds;
}

/* Null after the last. */
static inline struct hold *hold_after(const struct checked_thread *thread, const struct hold *hold)
{
    const bool near = hold_is_near(thread, hold);
    if (near && hold < PEEK(thread->top))
        return (struct hold *)hold + 1;
    /* Acquire: from add_far(), which has mapped them by then. */
    const uint32_t far_count = atomic_load_explicit(&thread->far_count, memory_order_acquire);
    if (far_count == 0)
        return NULL;
    struct hold *const far = PEEK(thread->far_holds);
    const ptrdiff_t next = near ? 0 : hold - far + 1;
    return next < far_count ? &far[next] : NULL;
}

/* Holes too, roughly oldest first. */
#define FOR_EACH_HOLD(hold_, thread)                                           \
    for (struct hold * (hold_) = hold_after(thread, (thread)->holds); (hold_); \
         (hold_) = hold_after(thread, hold_))

#endif
