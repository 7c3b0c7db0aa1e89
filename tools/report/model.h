/* What the profiles of a run say, merged and named. load/ builds it; formats/ and top show it.
 * Every string is printable (see words.h), and no figure exceeds INT64_MAX. */
#ifndef TOOLS_REPORT_MODEL_H
#define TOOLS_REPORT_MODEL_H

#include "preload/formats/profile.h"
#include "tools/support/map.h"

#include <stdbool.h>
#include <stdint.h>

struct debug_package {
    enum {
        PACKAGE_NONE,
        PACKAGE_DEB, /* the name is that of the debug package */
        PACKAGE_RPM  /* the name is that of the binary's own */
    } kind;
    const char *name;
};

struct module {
    const char *path;
    const char *name;
    const char *build_id; /* in hexadecimal; may be empty */
    const char *problem;  /* why there is no `binary`; completes a sentence that starts with path */
    struct binary *binary;    /* the symboliser's own */
    struct kept_module *kept; /* stands in for a `binary` that is gone; it has no `problem` then */
    struct traits *traits;    /* what its code has been seen to do */
    bool has_symbols;
    bool has_lines;
    /* With a binary: null, or a sentence on debug information that exists but cannot be used. It is
     * in the binary, since a problem may turn up at any look-up. */
    const char *const *debug_problem;
    /* With a binary. It is a function, since the search is slow and seldom needed. */
    struct debug_package (*debug_package)(const struct module *module);
    const char *fetch_problem; /* null, or a sentence on why debuginfod gave nothing */
};

struct frame {
    const char *name;     /* "Cache::get", or "libfoo.so+0x1234" */
    const char *function; /* with its signature; null if unknown */
    const char *file;     /* null if unknown */
    unsigned line;        /* 0 if unknown */
    bool is_inlined;      /* into the next frame */
    bool is_wrapper;
    bool is_runtime;
    const struct module *module; /* null for code in no file */
    uint64_t address;            /* in the module's file */
};

/* The outermost frame of a stack whose further frames are missing. */
extern const struct frame cut_frame;

/* Equal stacks are one object. A stack that was not recorded has no frames. */
struct stack {
    const struct frame *const *frames; /* innermost first, without the lock wrappers */
    size_t depth;
};

/* What one stack suffered from one lock, or caused there. */
struct site {
    const struct stack *stack;
    enum profile_side side;
    bool sampled;
    uint64_t count;
    uint64_t ns;
    uint64_t longest_ns;
};

typedef LIST(struct site *) site_list;

enum naming {
    NAMED_BY_PROGRAM,
    NAMED_BY_VARIABLE,
    NAMED_BY_ORIGIN,
    NAMED_BY_NOTHING,
    NAMED_BY_CLASS /* the only one of its sort: "Python's GIL" */
};

enum nature {
    NATURE_LOCK,     /* its waits are time lost */
    NATURE_REST,     /* waiting for work, an event or another thread's end */
    NATURE_UNCLASSED /* it may be either */
};

/* What there is to gain if nobody waits. Shares are from 0 to 1. */
struct gain {
    double speedup_at_most; /* 0 if unknown */
    double cpus_busy;       /* with other work, while the waiting affects the run */
    double holder_asleep;   /* this and the next are shares of the time with a waiter */
    double holder_preempted;
};

/* One row of a report: an object of any kind, or all those that come from one place. */
struct lock {
    const char *key; /* the same in every report of one symboliser */
    const char *name;
    enum naming naming;
    enum profile_kind kind;
    enum nature nature;
    const char *what;            /* "Rust Mutex"; null if the kind says it all */
    const struct module *module; /* with `address`, the place of a static variable */
    uint64_t address;
    const struct stack *origin;
    const struct frame *origin_caller; /* null, or the frame of `origin` that tells it apart */
    bool origin_is_init;               /* else it is the first recorded use */
    const char *algorithm;             /* at the latest wait for any of its objects */
    uint64_t algorithm_ns;             /* roughly when that was */
    uint64_t instances;
    struct profile_totals total;
    struct profile_totals *sides; /* an rwlock's two, by enum profile_side; else null */
    site_list sites[2];           /* by enum profile_role, most time first */
    uint64_t waiting;             /* threads whose wait has not ended */
    uint64_t waiting_ns;          /* their part of total.wait_ns */
    uint64_t busiest_hold_ns;     /* of any one of its objects, exclusively */
    const struct process *busiest_in;
    struct gain gain;
    bool sampled;          /* its sites are estimates */
    bool totals_sampled;   /* and so are its totals */
    bool only_sleeps_seen; /* by the sampler, which has no histogram either */
    double cost_ns;        /* see gain/cost.h */
    bool is_classed;       /* by the table in classes/ */
    bool shown;            /* it passed the selection */
};

struct process {
    uint32_t pid;       /* in its own namespace */
    uint32_t outer_pid; /* in ours, while it is running */
    uint32_t cpus;
    uint64_t patience_ns;
    const char *command;
    enum profile_detail detail;
    bool exited;
    bool running;
    uint64_t began_ns;
    uint64_t ended_ns; /* now, if it is running */
    uint64_t began_unix_ns;
    uint64_t paused_ns;
    uint64_t work_ns; /* that its threads ran or were preempted, outside waits; 0 if unknown */
    bool has_library; /* a profile of the library's own */
    bool saw_futexes; /* and the library observed more than pthread's locks */
    bool was_sampled;
    const char *why_unsampled; /* null, or why sampling failed wholly or in part, and the cure */
};

/* A wait's spinning, and its waiting for a CPU once woken, belong to the wait. */
enum time_use {
    USE_RUNNING,
    USE_CPU_WAIT,
    USE_LOCKS,
    USE_IDLE,
    USE_IO_AND_SLEEP,
    USE_UNEXPLAINED, /* unclassed waits, and blocked time that no sample met */
    USE_COUNT
};

/* Where the time of some threads went. The parts add up to their lifetimes. */
struct account {
    const char *thread_name; /* null in the total */
    uint64_t threads;
    uint64_t ns[USE_COUNT];
};

enum doing {
    DOING_RUNNABLE,
    DOING_ASLEEP,
    DOING_IDLE,
    DOING_GONE /* last, so that it wins among glimpses of one time */
};

/* What a thread was doing from one time on. */
struct glimpse {
    uint64_t at_ns;  /* Unix time */
    uint32_t thread; /* numbered from 0 in the report */
    enum doing doing;
    const struct lock *waits_for; /* null unless that is contention */
    const struct lock *holds;     /* a mutex that others wait for, or null */
    float preempted;              /* the share of its runnable time in general */
};

/* A wait or a hold. */
struct event {
    enum profile_event_type type;
    enum profile_wait_state state;
    enum profile_side side;
    uint32_t tid;
    const struct lock *lock;
    const struct stack *stack;
    uint64_t began_ns;
    uint64_t ended_ns;
    const struct process *process;
};

struct thread {
    const struct process *process;
    uint32_t tid;
    const char *name;
    struct event wait; /* the one that has not ended; its lock is null if there is none */
    uint32_t holder;   /* the thread id that owned the lock when that wait began, or 0 */
    uint64_t address;  /* of the object that it waits for, or 0 */
};

struct fact {
    enum profile_verb verb;
    enum profile_side side;
    const struct lock *lock;
    uint64_t address; /* in the process; tells apart the objects that one `lock` stands for */
    const struct stack *stack;
    const struct stack *returns; /* see resolve_returns(); null if it was seen from outside */
};

/* One thread's part in a finding. It has at least one fact. */
struct party {
    uint32_t tid;
    const char *name;
    LIST(struct fact) facts;
};

struct finding {
    enum profile_finding_kind kind;
    uint32_t id; /* in its process's file */
    const struct process *process;
    LIST(struct party) parties;
};

static inline bool finding_is_deadlock(const struct finding *finding)
{
    return finding->kind < PROFILE_ORDER_CYCLE;
}

static inline bool finding_is_cycle(const struct finding *finding)
{
    return finding->kind <= PROFILE_SELF_DEADLOCK || finding->kind == PROFILE_ORDER_CYCLE;
}

/* A process of which the report lacks all, or the end. */
struct unseen {
    uint32_t pid; /* 0 if unknown */
    const char *command;
    const char *reason; /* why it is unrecorded: "is statically linked" */
};

struct report {
    struct arena arena;
    LIST(struct process *) processes; /* oldest first */
    LIST(struct thread) threads;      /* those that used a lock in a recorded way */
    LIST(struct lock *) locks;        /* all of them, most waiting first */
    LIST(struct lock *) shown;        /* those selected, in the order asked for */
    LIST(struct event) events;        /* only if asked for */
    LIST(struct finding) findings;
    LIST(const char *) warnings;
    LIST(const char *) notes; /* on how the figures came about */
    LIST(struct unseen) unrecorded;
    uint64_t unrecorded_count; /* those, and the ones that nothing is known of */
    uint64_t unrecorded_findings;
    LIST(struct unseen) still_running;
    bool runs_on;            /* those do, or some that cannot be named */
    bool may_lack_processes; /* a warning says why */
    bool lacks_figures;      /* a file is damaged or could not grow; a warning says which */
    bool is_interval;        /* between two copies of a recording */
    uint64_t duration_ns;    /* during which any of the processes ran */
    uint64_t paused_ns;      /* the longest that one of them paused its recording */
    uint64_t lost_ns;        /* all waits that are not idle */
    uint64_t lost_waits;
    uint64_t idle_ns;
    uint64_t unclassed_ns;
    struct account account;        /* it has no threads if nothing was sampled */
    LIST(struct account) accounts; /* by thread name, most time first */
    LIST(struct glimpse) glimpses;
    uint32_t glimpsed_threads;
    double cpus;        /* that affinity and quota allow the sampled processes; 0 if unknown */
    uint64_t system_ns; /* that they ran in the kernel */
    uint64_t blocks;    /* times that their threads went to sleep */
    double cost_ns;     /* of all the locks */
    struct gain gain;
    size_t left_out; /* locks that matched the selection but exceeded its limit */
    struct map locks_by_key;
    struct map sites_by_key;
    struct map stacks_by_frames;
    struct map warnings_by_text;
    struct map running_by_pid;
    struct map directories_seen;
};

extern const char *const kind_names[PROFILE_KIND_COUNT];
extern const char *const detail_names[PROFILE_DETAIL_TRACE + 1];

struct report *report_new(void);
void report_free(struct report *report);

/* Adds a sentence, unless it is there already. */
void report_warn(struct report *report, const char *warning);

/* Adds it to `still_running`, unless it is there already. */
void report_add_running(struct report *report, uint32_t pid, const char *command);

/* Leaves out its life before `ns`, if that lies within it. */
void process_start_at(struct process *process, uint64_t ns);

const struct stack *report_stack(struct report *report, const struct frame *const *frames,
                                 size_t depth);
void report_add_site(struct report *report, struct lock *lock, enum profile_role role,
                     const struct site *site);
void lock_add_totals(struct lock *lock, enum profile_side side,
                     const struct profile_totals *totals);

/* Sorts and sums, once everything is loaded. */
void report_finish(struct report *report);

static inline bool lock_counts_only_sleeps(const struct lock *lock)
{
    return lock->only_sleeps_seen || lock->kind == PROFILE_KIND_FUTEX;
}

bool lock_is_idle(const struct lock *lock);
bool lock_is_contention(const struct lock *lock);

/* The sum, held at INT64_MAX. */
uint64_t sum_of(uint64_t a, uint64_t b);
uint64_t sites_ns(const site_list *sites);
uint64_t average_wait_ns(const struct profile_totals *totals);
/* Waits that were sampled from outside are in no histogram. */
bool has_percentiles(const struct profile_totals *totals);
/* Estimated from the histogram: within its bucket, and never above the longest wait. */
uint64_t wait_percentile_ns(const struct profile_totals *totals, unsigned percent);

/* For qsort, on site_list and on lists of locks. */
int sites_by_time(const void *left, const void *right);
int locks_by_time(const void *left, const void *right);

#endif
