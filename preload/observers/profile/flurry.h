/* A flurry is a thread's run of frequent, brief waits for one lock that is on beats. Telling the
 * holder of each would lengthen its holds and so make more waits. In a flurry a thread writes only
 * to its own record, except that:
 *
 *  - its waits reach the lock's totals in batches;
 *  - one wait in WITNESS_PERIOD, a witness, tells the holder and stands for the others in blame;
 *  - a wait that lasts a beat ends the flurry, and goes on as an ordinary one. */
#ifndef PRELOAD_OBSERVERS_PROFILE_FLURRY_H
#define PRELOAD_OBSERVERS_PROFILE_FLURRY_H

#include "preload/observers/profile/tally.h"

enum {
    WITNESS_PERIOD = 16,
    FLURRY_WAITS = 256, /* that begin one */
};

struct flurry {
    const void *lock;
    uint32_t lead; /* of that lock's brief and frequent waits over the thread's others */
    uint64_t last_ended_ns;
    struct tally tally;           /* of the batches */
    struct wait_batch batches[2]; /* by enum profile_side */
};

static inline bool flurry_is_on(const struct flurry *flurry, const void *lock)
{
    return flurry->lock == lock && flurry->lead >= FLURRY_WAITS;
}

/* At the end of each of the thread's waits. */
void flurry_note(struct flurry *flurry, const void *lock, uint64_t began_ns, uint64_t ended_ns);

/* Books a served wait that was part of the flurry. */
void flurry_add(struct flurry *flurry, struct tally tally, const struct profile_wait *wait);

#endif
