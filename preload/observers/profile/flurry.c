#include "preload/observers/profile/flurry.h"

#include "preload/observers/profile/beats.h"

enum {
    BATCH_WAITS = 32,
    /* From here on a wait is booked alone, so a batch that is lost with its thread is small. */
    BATCHED_BELOW_NS = 16 * 1000,
};

static void flush(struct flurry *flurry)
{
    for (enum profile_side side = PROFILE_EXCLUSIVE; side <= PROFILE_SHARED; side++)
        if (flurry->batches[side].waits != 0) {
            tally_add_batch(flurry->tally, side, &flurry->batches[side]);
            flurry->batches[side] = (struct wait_batch){0};
        }
}

void flurry_note(struct flurry *flurry, const void *lock, uint64_t began_ns, uint64_t ended_ns)
{
    if (flurry->lead == 0)
        flurry->lock = lock;
    if (ended_ns - began_ns >= BEAT_NS)
        flurry->lead = 0;
    else if (lock == flurry->lock && began_ns - flurry->last_ended_ns < BEAT_NS)
        flurry->lead += flurry->lead < 2 * FLURRY_WAITS;
    else
        flurry->lead -= flurry->lead != 0;
    flurry->last_ended_ns = ended_ns;
    if (flurry->lead < FLURRY_WAITS)
        flush(flurry);
}

void flurry_add(struct flurry *flurry, struct tally tally, const struct profile_wait *wait)
{
    const uint64_t ns = wait->ended_ns - wait->began_ns;
    if (ns >= BATCHED_BELOW_NS) {
        tally_add_wait(tally, wait, 0);
        return;
    }
    if (flurry->tally.object != tally.object) {
        flush(flurry);
        flurry->tally = tally;
    }
    file_set_flag(&tally_object(tally)->flags, PROFILE_OBJECT_BATCHED);
    tally_add_waiter(tally, wait);
    struct wait_batch *const batch = &flurry->batches[wait->side];
    batch->waits++;
    batch->ns += ns;
    batch->last_ns = ns;
    if (ns > batch->longest_ns)
        batch->longest_ns = ns;
    if (batch->waits == BATCH_WAITS)
        flush(flurry);
}
