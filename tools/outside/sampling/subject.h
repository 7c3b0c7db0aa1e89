/* A process that is being sampled, and its threads. */
#ifndef TOOLS_OUTSIDE_SAMPLING_SUBJECT_H
#define TOOLS_OUTSIDE_SAMPLING_SUBJECT_H

#include "tools/outside/sampling/ledger.h"
#include "tools/outside/sampling/library_view.h"

#include <time.h>

/* What all subjects share. */
struct survey {
    struct images *images;
    bool reads_library;     /* else its waits are sampled like any others */
    uint64_t began_ns;      /* what is older counts from then on */
    uint64_t round;         /* each looks at the threads that are due */
    uint64_t round_ns;      /* when this one began */
    uint64_t last_round_ns; /* and the one before */
    uint64_t death_ns;      /* in the round after the first process has ended; else 0 */
    uint32_t most_stride;   /* rounds between two looks at a thread that has long been still */
    size_t lively_threads;  /* these two are counted in each round */
    size_t still_threads;
    size_t spare_descriptors; /* that may be kept open */
};

/* A file of /proc that is read again and again. */
struct kept_file {
    bool is_open;
    int descriptor;
};

/* How far a thread's switches have been entered in its stint. */
struct switches_seen {
    struct thread_switches counts;
    uint64_t cpu_wait_ns;
};

struct watched_thread {
    uint32_t tid;
    uint32_t own_tid;
    uint32_t stint;
    uint32_t library_record;
    struct kept_file schedstat;
    struct kept_file syscall;
    struct switches_seen switches;
    uint64_t moves;        /* looks that found that it had run */
    uint64_t still_rounds; /* since the last of those */
    /* At the last look. */
    uint64_t looked_ns;
    struct thread_times times;
    bool is_blocked;
    struct whereabouts where; /* unless it is blocked, the library's wait or unknown */
    uint64_t wait_ns;         /* the certain time of this wait */
    uint64_t mutex;           /* the word that it is blocked on, if that may be a mutex's; else 0 */
    bool has_ended;
    struct profile_glimpse glimpse; /* the latest, and `moves` at that time */
    uint64_t glimpsed_moves;
};

struct subject {
    struct survey *survey;
    uint32_t pid;
    uint32_t own_pid;
    struct thread_status status; /* of its first thread */
    struct kept_file stat;
    struct ledger ledger;
    struct modules *modules;
    struct library_view library;
    uint64_t library_due_ns; /* when to search for its profile again */
    unsigned urgent_searches;
    uint64_t cpus_due_round;
    uint64_t rounds_between_cpus;
    bool is_described;
    bool has_native_calls;
    bool has_cpu_clock;
    unsigned refusals; /* in a row */
    clockid_t cpu_clock;
    uint64_t cpu_ns;         /* by that clock */
    uint64_t cpu_before_ns;  /* the part that is in no stint and was not missed */
    uint64_t cpu_entered_ns; /* the part that is in the stints */
    uint64_t unmet_cpu_ns;   /* the rest */
    uint64_t system_ns;      /* all its time in the kernel, by the timer's ticks */
    uint64_t children_cpu_before_ns;
    struct watched_thread *threads; /* by tid */
    size_t thread_count;
    uint64_t listed_ns; /* when `threads` was last known to be complete */
    uint64_t grid_ns;   /* to which its glimpses have been thinned, or 0 */
    char *path;         /* of its file, once it has one */
};

#endif
