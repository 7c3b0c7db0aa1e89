/* What the recorder keeps on a thread's stack between the two halves of a wait or a release. */
#ifndef PRELOAD_OBSERVERS_SHARED_IN_FLIGHT_H
#define PRELOAD_OBSERVERS_SHARED_IN_FLIGHT_H

#include "preload/formats/profile.h"

enum tally_flag {
    TALLY_SHARED = 1,      /* a group or the overflow */
    TALLY_PROVISIONAL = 2, /* shared only until the object is contended */
    TALLY_UNLOADABLE = 4,  /* a static variable of a library that dlclose may remove */
};

/* Where an object's figures go. One word, so that it is published at once. All zero means none. */
struct tally {
    _Alignas(8) uint16_t object;
    uint8_t kind;    /* enum profile_kind */
    uint8_t flags;   /* enum tally_flag */
    uint32_t totals; /* an extent above an offset in it; the sides are adjacent */
};

/* Null records if the wait has no mutex to retake, or they found no room. */
struct recorded_retake {
    struct retake_record *cond;
    struct retake_record *mutex;
    uint64_t due_ns; /* or 0 */
};

/* How a wait makes itself known to the lock's holder. */
enum presence {
    PRESENCE_FULL,
    PRESENCE_WITNESS, /* these two are part of a flurry (profile/flurry.h) */
    PRESENCE_NONE,
};

struct recorded_wait {
    uint32_t epoch; /* of the process that began it; 0 if it is not recorded */
    uint32_t weight;
    enum presence presence;
    uint64_t blamed_from_ns;
    struct tally tally;
    struct tracked_object *tracked; /* may be null */
    struct recorded_thread *thread; /* null if `own` stands in for the thread's record */
    struct profile_wait own;
    struct recorded_retake retake;
};

struct recorded_release {
    struct tally tally;
    uint64_t at_ns;
    uint64_t delay_ns;     /* that it is to be blamed for */
    uint64_t witnessed_ns; /* a further delay, estimated from witnesses */
    uint64_t held_ns;      /* for the timeline, or 0 */
    uint32_t waiters;      /* that it kept waiting; 0 if it is not to be counted */
    uint32_t count;        /* of the releases that it stands for */
    uint8_t side;          /* enum profile_side */
    bool on_beats;
};

#endif
