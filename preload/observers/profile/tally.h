/* Where an object's figures go in the file, and the bookkeeping of waits and blame there. */
#ifndef PRELOAD_OBSERVERS_PROFILE_TALLY_H
#define PRELOAD_OBSERVERS_PROFILE_TALLY_H

#include "preload/observers/profile/file.h"
#include "preload/observers/shared/in_flight.h"

_Static_assert(FILE_MAX_OBJECTS <= UINT16_MAX, "an object's id fits");

enum {
    TALLY_OFFSET_BITS = 28
};

/* Where the extents of totals are mapped. Timing a hold has no time for file_record(). */
extern INTERNAL char *tally_extents[1 << (32 - TALLY_OFFSET_BITS)];

static inline struct profile_totals *tally_totals(struct tally tally, enum profile_side side)
{
    char *const extent = FILE_LOAD(tally_extents[tally.totals >> TALLY_OFFSET_BITS]);
    return (struct profile_totals *)(extent + tally.totals % (1U << TALLY_OFFSET_BITS)) + side;
}

static inline struct profile_object *tally_object(struct tally tally)
{
    return file_record(PROFILE_OBJECTS, tally.object);
}

/* A record that is not ready yet; none if there is no room. */
struct tally tally_open(enum profile_kind kind);

/* Stores text that never changes, once for each address. 0 for null. */
uint32_t tally_string(const char *constant);

void tally_set_algorithm(struct tally tally, const char *algorithm);
void tally_note_wait(struct tally tally, uint64_t began_ns);

struct wait_batch {
    uint64_t waits;
    uint64_t ns;
    uint64_t longest_ns;
    uint64_t last_ns; /* stands for them all in the histogram */
};

/* The two parts of tally_add_wait() for served waits: to the totals, and to a site. */
void tally_add_batch(struct tally tally, enum profile_side side, const struct wait_batch *batch);
void tally_add_waiter(struct tally tally, const struct profile_wait *wait);

/* Adds a finished wait to the totals, the sites and the timeline. */
void tally_add_wait(struct tally tally, const struct profile_wait *wait, uint32_t tid);

struct site_figures {
    uint64_t count; /* 0 adds nothing */
    uint64_t ns;
    uint64_t longest_ns;
    bool is_estimate;
};

/* Adds releases and the delay that they caused. The longest is what one hold caused. */
void tally_add_blame(struct tally tally, enum profile_side side, uint32_t stack,
                     struct site_figures figures);

/* Adds to the timeline. */
void tally_add_event(const struct profile_event *event);

#endif
