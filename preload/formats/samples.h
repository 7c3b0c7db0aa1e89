/* The sections that only a sampled profile has (PROFILE_FROM_OUTSIDE). Its ids are stable and its
 * figures only grow. They are raw: docs/profile-format.md says how a reader divides the time. */
#ifndef PRELOAD_FORMATS_SAMPLES_H
#define PRELOAD_FORMATS_SAMPLES_H

#include "preload/formats/profile.h"

/* A file is named PID-N.samples, with the first free N from 0. */
#define SAMPLES_SUFFIX ".samples"

enum profile_sampling_flag {
    PROFILE_SAMPLING_FIRST = 1,    /* the process that was started or named */
    PROFILE_SAMPLING_ATTACHED = 2, /* the figures leave out what went before and came after */
    PROFILE_SAMPLING_ENDED = 4,    /* it was followed until it ended or called exec */
};

/* The one record of its section. */
struct profile_sampling {
    uint32_t flags;            /* enum profile_sampling_flag */
    uint32_t outer_pid;        /* as the sampler knew it */
    uint64_t started_ticks;    /* from /proc/PID/stat */
    uint64_t library_began_ns; /* of the library's profile that samples refer to, or 0 */
    uint64_t unmet_cpu_ns;     /* used by threads and children too brief to be met */
    uint32_t refusal;          /* string: why some waits could not be seen, and the cure */
    uint32_t quota;            /* of its control groups, in thousandths of a CPU; or 0 */
    uint64_t system_ns;        /* that it ran in the kernel, without pauses */
};

/* A stretch of one thread's life, at present all of it; or, once there are very many, of all the
 * further threads of one name. The time that it neither ran nor waited for a CPU, it was blocked.
 */
struct profile_stint {
    uint32_t tid; /* in its own namespace; 0 for several */
    uint32_t threads;
    char name[PROFILE_NAME_BYTES];
    uint64_t began_ns;
    uint64_t ended_ns;
    uint64_t life_ns; /* summed over its threads, without pauses */
    uint64_t running_ns;
    uint64_t cpu_wait_ns;
    uint64_t woken_ns;    /* the part of that which followed a wake-up, by an estimate */
    uint64_t runs;        /* times that it got a CPU; 0 if the kernel has no schedstat */
    uint64_t looks;       /* that found that it had run */
    uint64_t blocks;      /* times that it gave up its CPU */
    uint64_t runnable_ns; /* the weight of the looks that found it running or ready to */
    uint32_t alive;       /* its threads at the last look */
    uint32_t waiting_in;  /* sample: where its one thread was blocked then, or 0 */
    uint64_t waiting_since_ns;
};

enum profile_cause {
    PROFILE_CAUSE_UNKNOWN,
    PROFILE_CAUSE_SLEEP,   /* I/O, a sleep, or a stop */
    PROFILE_CAUSE_WAIT,    /* `object` and `stack` are in this file; stack 0 is the origin */
    PROFILE_CAUSE_LIBRARY, /* they are in the library's profile, which has counted the wait */
    PROFILE_CAUSES
};

/* All the looks that found one stint in one place. A look weighs the time since the one before. */
struct profile_sample {
    uint32_t stint;
    uint32_t cause; /* enum profile_cause */
    uint32_t object;
    uint32_t stack;
    uint64_t certain_ns;  /* between two looks with no running in between */
    uint64_t weight_ns;   /* of the other looks that found it blocked here */
    uint64_t runnable_ns; /* of those that found it running, or ready to, in the library's wait */
    uint64_t waits;       /* the different ones that were met */
    uint64_t longest_ns;  /* of the certain time of one wait */
};

enum profile_glimpse_state {
    PROFILE_GLIMPSE_GONE, /* or the profile is paused */
    PROFILE_GLIMPSE_RUNNABLE,
    PROFILE_GLIMPSE_BLOCKED
};

/* What a thread was doing from `at_ns` until its next glimpse. These are in no order, and have no
 * stable ids: when there are too many, only the states at evenly spaced times are kept. */
struct profile_glimpse {
    uint64_t at_ns;
    uint32_t tid; /* as the sampler knew it */
    uint32_t stint;
    uint32_t sample;   /* where it was blocked, or the library's wait that it was in; or 0 */
    uint32_t holds_up; /* a sample of another thread: if that is at a mutex, this one owns it */
    uint32_t state;    /* enum profile_glimpse_state */
    uint32_t reserved;
};

#endif
