/* The profile file, shared by the library, which writes it, and the command, which reads it.
 * docs/profile-format.md is the manual.
 *
 * A file is a header with a table of sections. A section is an array of equal records that grows in
 * extents, each twice the one before. Records name each other by id: the index plus one, 0 for
 * none. Numbers are little-endian; times are nanoseconds of CLOCK_MONOTONIC.
 *
 * The writer may be running or may have died anywhere, so a reader skips records that are not
 * `ready` or lie beyond the end of the file, and takes an id that leads to one of those as 0.
 *
 * New section types, flags, and fields at the end of a record keep the version: a reader steps by
 * the sizes in the file and ignores what it does not know. Any other change raises it. */
#ifndef PRELOAD_FORMATS_PROFILE_H
#define PRELOAD_FORMATS_PROFILE_H

#include <stdint.h>

#define PROFILE_MAGIC "LOCKSHIM" /* without the null; written last, so zeros mean "just begun" */
/* A file is named PID-N.lockshim, with the first free N from 0. */
#define PROFILE_SUFFIX ".lockshim"

enum {
    PROFILE_VERSION = 2,
    PROFILE_MAX_BYTES = 64 << 20,
    PROFILE_MAX_SECTIONS = 16,
    PROFILE_MAX_EXTENTS = 20,
    PROFILE_MAX_DEPTH = 64,
    PROFILE_BUCKETS = 64,
    PROFILE_NAME_BYTES = 16,
};

enum profile_section_type {
    PROFILE_UNUSED,
    PROFILE_STRINGS, /* char; a string is the id of its first byte, and ends with a null */
    PROFILE_MODULES,
    PROFILE_FRAMES,
    PROFILE_STACKS,
    PROFILE_OBJECTS,
    PROFILE_TOTALS,
    PROFILE_SITES,
    PROFILE_THREADS,
    PROFILE_EVENTS,
    PROFILE_FINDINGS,
    PROFILE_FACTS,
    PROFILE_SAMPLING, /* these three are in samples.h */
    PROFILE_STINTS,
    PROFILE_SAMPLES,
    PROFILE_GLIMPSES,
};

/* A string, or the frames of one stack, never straddles two extents. */
struct profile_section {
    uint32_t type; /* enum profile_section_type */
    uint32_t record_bytes;
    uint32_t first_extent_records;
    uint32_t count;                        /* ids handed out */
    uint64_t dropped;                      /* times that something did not fit */
    uint32_t extents[PROFILE_MAX_EXTENTS]; /* file offsets; 0 if absent */
};

enum profile_detail {
    PROFILE_DETAIL_WAITS,
    PROFILE_DETAIL_FULL,
    PROFILE_DETAIL_TRACE
};

enum profile_flag {
    PROFILE_EXITED = 1,      /* exit() ran; else it still runs, or met a signal, _exit or exec */
    PROFILE_SAMPLED = 2,     /* some sites hold estimates */
    PROFILE_CANNOT_GROW = 4, /* the disk or a limit refused more room */
    PROFILE_FORKED = 8,      /* the process is a fork of parent_pid that has not called exec */
    PROFILE_PAUSED = 16,     /* the program has paused recording at least once */
    PROFILE_CHECKED = 32,    /* one of the checks was on */
    PROFILE_CHECKS_GAVE_UP = 64, /* on something, and warned of it */
    PROFILE_FROM_OUTSIDE = 128,  /* the command wrote this file, by sampling the process */
};

struct profile_header {
    char magic[8];
    uint32_t version;
    uint32_t flags;           /* enum profile_flag */
    uint32_t sections_offset; /* of the section table; header fields that would lie beyond are 0 */
    uint32_t section_bytes;   /* of one of its rows */
    uint32_t section_count;
    uint32_t file_bytes; /* with its pieces in the annex, it is this long unless truncated */
    uint32_t detail;     /* enum profile_detail */
    uint32_t machine;    /* ELF's e_machine */
    uint32_t pid;
    uint32_t parent_pid; /* 0 if unknown */
    uint32_t cpus;       /* that the process was allowed at the start */
    uint32_t command;    /* string: the arguments, joined by spaces and perhaps cut short */
    uint64_t began_ns;
    uint64_t began_unix_ns; /* the same instant on CLOCK_REALTIME */
    /* The exit, or else a recent event (to about 10 ms). In a dead process, waits that were still
     * running lasted at least until then. `lockshim profile` may store the time of death here. */
    uint64_t latest_ns;
    /* Where the first piece is that the file could not take, or 0; and whose annex has it. */
    uint32_t annex_piece;
    uint32_t annex_user;
    char algorithms[5][PROFILE_NAME_BYTES]; /* mutex, cond, rwlock, barrier, sem */
    /* The ends of the pauses minus their beginnings. While negative, the last has no end yet. */
    int64_t paused_ns;
    uint64_t patience_ns; /* LOCKSHIM_PATIENCE */
};

/* One load of one ELF file. Two modules may cover the same addresses, at different times. */
struct profile_module {
    uint32_t ready;
    uint32_t path; /* string */
    uint64_t bias; /* an address minus this is the address in the ELF file */
    uint64_t start;
    uint64_t end;
    uint32_t is_program;
    uint32_t build_id_bytes;
    uint8_t build_id[32];
};

struct profile_frame {
    uint64_t address; /* a return address: look up the byte before it */
    uint32_t module;  /* 0 for code in no file */
    uint32_t reserved;
};

enum profile_stack_flag {
    PROFILE_STACK_PARTIAL = 1, /* outer frames are missing */
    PROFILE_STACK_OF_INIT =
        2, /* the innermost frames of an init call; no object need refer to it */
};

struct profile_stack {
    uint32_t ready;
    uint32_t frames; /* the first of `depth` in a row, from the lock function's caller outwards */
    uint32_t depth;
    uint32_t flags; /* enum profile_stack_flag */
};

enum profile_kind {
    PROFILE_KIND_MUTEX,
    PROFILE_KIND_RWLOCK,
    PROFILE_KIND_COND,
    PROFILE_KIND_BARRIER,
    PROFILE_KIND_SEM,
    PROFILE_KIND_SPIN,
    /* From version 2 on. */
    PROFILE_KIND_FUTEX,
    PROFILE_KIND_ONCE,
    PROFILE_KIND_JOIN,
    PROFILE_KIND_YIELD, /* a loop on sched_yield(); its address is that of the call */
    PROFILE_KIND_COUNT,
};

/* The reading side of an rwlock is shared. All else is exclusive. */
enum profile_side {
    PROFILE_EXCLUSIVE,
    PROFILE_SHARED
};

enum profile_object_flag {
    PROFILE_OBJECT_INITIALISED = 1, /* `origin` is its init call; else its first recorded use */
    PROFILE_OBJECT_DESTROYED = 2,
    PROFILE_OBJECT_GROUP = 4,    /* all further objects from an origin that has made very many */
    PROFILE_OBJECT_OVERFLOW = 8, /* all objects of its kind that did not fit; it has no origin */
    PROFILE_OBJECT_BATCHED =
        16, /* its totals may lack some brief waits; its histogram is a sample */
};

/* One life of one object: an address that is destroyed or initialised again gets a new record. */
struct profile_object {
    uint32_t ready;
    uint32_t kind;      /* enum profile_kind */
    uint64_t address;   /* 0 for a group or the overflow */
    uint64_t instances; /* objects that it stands for; 0 if unknown */
    uint32_t flags;     /* enum profile_object_flag */
    uint32_t module;    /* that holds it, if it is a static variable */
    uint32_t origin;    /* stack */
    uint32_t name;      /* string given by the program, or 0 */
    uint32_t algorithm; /* string: the one at its latest wait */
    uint32_t totals[2]; /* by enum profile_side */
    uint32_t last_wait; /* when its latest wait began: (ns since began_ns >> 24) + 1; or 0 */
    /* What tells a lock from rest where there are no symbols. A lock's waiters go on to wake. */
    uint32_t futex_operation;  /* of its latest wait, with the flags */
    uint32_t futex_value;      /* that this wait expected */
    uint64_t wakes;            /* that found waiters */
    uint64_t wakes_by_waiters; /* those by a thread whose own latest wait was on this object */
};

/* Exact figures for one side of one object, once the threads' own waits are added (see below).
 * Condvar and semaphore waits are idle time, not contention. */
struct profile_totals {
    uint64_t waits; /* however they ended */
    uint64_t wait_ns;
    uint64_t longest_wait_ns;
    uint64_t timeouts;   /* among the waits */
    uint64_t unfinished; /* among the waits: interrupted, cancelled or failed */
    uint64_t failed_tries;
    uint64_t most_waiters; /* at once, on both sides together */
    uint64_t acquisitions; /* this and the holds need detail `full` */
    uint64_t holds;        /* acquisitions whose release was timed */
    uint64_t hold_ns;
    uint64_t longest_hold_ns;
    uint64_t histogram[PROFILE_BUCKETS]; /* of the waits, by profile_bucket() */
    uint64_t held_back;                  /* among the waits: by LOCKSHIM_AVOID */
    uint64_t gave_way;                   /* among those: the thread went on unsafely */
};

enum profile_role {
    PROFILE_WAITER, /* waits that began at this stack, and their time */
    PROFILE_HOLDER, /* releases here that found waiters, and the delay summed over those waiters */
};

/* What one stack did to one object. Rarely two records have the same key: add them. The holders'
 * time falls short of the waiters' by the time from a release until the next owner runs. */
struct profile_site {
    uint32_t ready;
    uint32_t object;
    uint32_t stack;  /* 0 if it did not fit */
    uint8_t role;    /* enum profile_role */
    uint8_t side;    /* enum profile_side */
    uint8_t sampled; /* count and ns are unbiased estimates, already scaled */
    uint8_t reserved;
    uint64_t count;
    uint64_t ns;
    uint64_t longest_ns;
};

enum profile_wait_state {
    PROFILE_WAIT_NONE,
    PROFILE_WAIT_RUNNING,
    PROFILE_WAIT_SERVED,
    PROFILE_WAIT_TIMED_OUT,
    PROFILE_WAIT_UNFINISHED,
};

/* A thread's latest wait. Unless its state is NONE it is in no other section yet, and the reader
 * adds it: once to the object's totals; `weight` times (perhaps 0) to the waiter site of `stack`;
 * and to the timeline. A RUNNING wait has no end yet. */
struct profile_wait {
    uint32_t state; /* enum profile_wait_state; stored last */
    uint32_t object;
    uint32_t stack;
    uint32_t weight;
    uint64_t began_ns; /* a live reader that finds this or `state` changed after copying retries */
    uint64_t ended_ns;
    uint32_t holder; /* thread id of the owner when the wait began; 0 if unknown */
    uint8_t side;    /* enum profile_side */
    uint8_t timed;
    uint16_t reserved;
};

/* Once there are many, the record of a thread that has exited goes to a new one. */
struct profile_thread {
    uint32_t ready;
    uint32_t tid;
    char name[PROFILE_NAME_BYTES];
    struct profile_wait wait;
    uint64_t reserved[8]; /* keeps threads off each other's cache lines */
};

enum profile_event_type {
    PROFILE_EVENT_WAIT,
    PROFILE_EVENT_HOLD
};

/* The timeline of detail `trace`, in no particular order. It keeps the earliest events. */
struct profile_event {
    uint8_t ready;
    uint8_t type;  /* enum profile_event_type */
    uint8_t side;  /* enum profile_side */
    uint8_t state; /* of a wait: enum profile_wait_state */
    uint32_t tid;
    uint32_t object;
    uint32_t stack; /* or 0 */
    uint64_t began_ns;
    uint64_t ended_ns;
};

/* Deadlocks come first. */
enum profile_finding_kind {
    PROFILE_DEADLOCK,
    PROFILE_SELF_DEADLOCK,
    PROFILE_HOLDER_EXITED,
    PROFILE_HOLDER_LOST_IN_FORK,
    PROFILE_ORDER_CYCLE,
    PROFILE_UNLOCK_FOREIGN,
    PROFILE_UNLOCK_FREE,
    PROFILE_DESTROY_HELD,
    PROFILE_DESTROY_WAITED_ON,
    PROFILE_EXIT_HOLDING,
    PROFILE_WAIT_UNLOCKED,
    PROFILE_WAIT_TWO_MUTEXES,
    PROFILE_FINDING_KINDS,
};

enum profile_finding_flag {
    PROFILE_FINDING_WITHDRAWN = 1, /* the wait that it called endless was served */
};

/* What a check has found. */
struct profile_finding {
    uint32_t ready;
    uint32_t kind;  /* enum profile_finding_kind */
    uint32_t flags; /* enum profile_finding_flag */
    uint32_t facts; /* the first of `fact_count` in a row */
    uint32_t fact_count;
    uint32_t reserved;
    uint64_t stands_from_ns; /* it is only a suspicion until then */
};

enum profile_verb {
    PROFILE_HOLDS,
    PROFILE_WANTS,
    PROFILE_RETAKES, /* wants its mutex back at the end of a condvar wait */
    PROFILE_LEFT_HOLDING,
    PROFILE_TOOK,
    PROFILE_THEN_TOOK,
    PROFILE_UNLOCKS,
    PROFILE_DESTROYS,
    PROFILE_WAITS_ON,
    PROFILE_WITH, /* the mutex of the wait in the fact before */
    PROFILE_JOINS,
    PROFILE_VERBS,
};

/* What one thread did to one object. A party is a run of facts about one thread. In a cycle, the
 * last object of each party is the first of the next. */
struct profile_fact {
    uint8_t verb; /* enum profile_verb */
    uint8_t side; /* enum profile_side */
    uint8_t begins_party;
    uint8_t reserved;
    uint32_t tid; /* this and the name are set only where a party begins */
    uint32_t object;
    uint32_t stack;   /* for a hold, where it was taken; or 0 */
    uint64_t address; /* of the object, whose record may be a group's */
    char thread_name[PROFILE_NAME_BYTES];
};

/* The extent that holds an index. It may be PROFILE_MAX_EXTENTS or more in a corrupt file, where
 * first_extent_records must also be checked for 0. */
static inline unsigned profile_extent_of(uint32_t first_extent_records, uint32_t index)
{
    return 63U - (unsigned)__builtin_clzll((uint64_t)(index / first_extent_records) + 1);
}

/* The first index in an extent. */
static inline uint64_t profile_extent_start(uint32_t first_extent_records, unsigned extent)
{
    return first_extent_records * ((UINT64_C(1) << extent) - 1);
}

/* The file offset of a record, or 0 if there is none. The caller checks it against the file's size.
 */
static inline uint64_t profile_record_offset(const struct profile_section *section, uint32_t id)
{
    if (id == 0 || id > section->count || section->first_extent_records == 0)
        return 0;
    const unsigned extent = profile_extent_of(section->first_extent_records, id - 1);
    if (extent >= PROFILE_MAX_EXTENTS || section->extents[extent] == 0)
        return 0;
    const uint64_t place = id - 1 - profile_extent_start(section->first_extent_records, extent);
    return section->extents[extent] + place * section->record_bytes;
}

/* Two buckets to each doubling: 0, 64, 96, 128, 192, 256 ns and so on. The last has no upper end.
 */
static inline unsigned profile_bucket(uint64_t ns)
{
    if (ns < 64)
        return 0;
    const unsigned power = 63U - (unsigned)__builtin_clzll(ns);
    const unsigned bucket = 2 * (power - 6) + 1 + (unsigned)((ns >> (power - 1)) & 1);
    return bucket < PROFILE_BUCKETS ? bucket : PROFILE_BUCKETS - 1;
}

/* The shortest wait in a bucket. */
static inline uint64_t profile_bucket_floor(unsigned bucket)
{
    return bucket == 0 ? 0 : (uint64_t)(bucket % 2 ? 64 : 96) << ((bucket - 1) / 2);
}

#endif
