/* What `lockshim check --pid` learns of a process. look.c fills in the threads, names.c says it in
 * words, verdict.c judges, and text.c and json.c show the result. */
#ifndef TOOLS_OUTSIDE_HANG_HANG_H
#define TOOLS_OUTSIDE_HANG_HANG_H

#include "tools/outside/threads.h"
#include "tools/outside/unwind.h"
#include "tools/report/formats/formats.h"

/* What the memory around a futex shows it to be part of. */
enum awaited {
    AWAITS_UNKNOWN,
    AWAITS_MUTEX,
    AWAITS_RWLOCK,
    AWAITS_STDIO,
    AWAITS_THREAD,
};

enum holder {
    HELD_BY_UNKNOWN,
    HELD_BY_THREAD,
    HELD_BY_READERS,
    HELD_BY_EXITED,
    HELD_SINCE_FORK, /* by the thread that became the main one, or by one that was left behind */
    HELD_ELSEWHERE,  /* in shared memory, by no thread of this process */
    HELD_FOR_EVER,   /* the kernel has found a deadlock on a priority-inheriting mutex */
};

struct futex_wait {
    uint64_t address; /* of the object, or of the word if that is unknown; 0 for no futex wait */
    bool is_timed;
    bool is_shared; /* with other processes */
    enum awaited awaited;
    enum profile_side side;
    bool anybody_may_unlock; /* a normal mutex */
    enum holder holder;
    uint32_t holder_id;          /* as the process knows it; 0 if unknown */
    struct seen_thread *held_by; /* with HELD_BY_THREAD */
};

struct seen_thread {
    uint32_t tid;
    uint32_t own_id; /* in the process's pid namespace */
    struct thread_status status;
    uint64_t switches;
    struct thread_call call;
    struct remote_stack raw_stack;
    struct futex_wait wait;
    bool stood_still;  /* it was in this one call, with this holder, from look to look */
    bool kept_running; /* it never blocked in that time */

    const char *name;
    const struct stack *whole_stack;
    const struct stack *stack; /* for a futex wait, only from the program's own first frame */
    const struct lock *lock;   /* null unless it waits on a futex */
    bool retakes;              /* its mutex, at the end of a condvar wait */
    const char *doing;         /* "waits for cache_lock (mutex), held by thread 7" */
    bool is_in_finding;
};

enum hang_verdict {
    VERDICT_NO_DEADLOCK,
    VERDICT_STALLED, /* it looks hung, but there is no proof */
    VERDICT_DEADLOCK,
};

struct hang {
    struct report *report; /* with the findings; all else is in its arena too */
    struct process process;
    struct modules *modules;
    LIST(struct seen_thread) threads; /* the living, by own id */
    bool is_fork;                     /* and has not called exec */
    bool has_newcomers;               /* threads that started after the first look */
    uint64_t watched_ns;

    enum hang_verdict verdict;
    bool has_doubt; /* threads seemed deadlocked, but one of them ran */
    const char *headline;
    LIST(const char *) notes;
    LIST(const char *) unseen; /* where a deadlock could be hiding */
};

static inline bool thread_is_stopped(const struct seen_thread *thread)
{
    return thread->status.state == 'T' || thread->status.state == 't';
}

/* Null if it has none with that id of its own. */
static inline struct seen_thread *hang_thread(const struct hang *hang, uint32_t own_id)
{
    size_t low = 0, high = hang->threads.count;
    while (low < high) {
        const size_t middle = (low + high) / 2;
        if (hang->threads.items[middle].own_id == own_id)
            return &hang->threads.items[middle];
        if (hang->threads.items[middle].own_id < own_id)
            low = middle + 1;
        else
            high = middle;
    }
    return NULL;
}

static inline bool hang_saw_all(const struct hang *hang)
{
    return hang->unseen.count == 0;
}

#endif
