/* Peterson's tie-breaker (Gary Peterson, 1981), played as a tournament: a binary tree of two-thread
 * locks, climbed from the contender's leaf to the root. It needs only loads and stores, which must
 * be sequentially consistent. State: in each match, who is playing and who came last. Order: nobody
 * starves, since a match lets neither side in twice while the other waits. */
#include "lib/mutex/seats.h"
#include "lib/wait/until.h"

struct match {
    atomic_bool playing[2];
    _Atomic unsigned last;
};

/* Numbered as a heap. Seats are the leaves, from SEAT_COUNT up; match 1 is the final. */
struct tournament {
    struct match matches[SEAT_COUNT];
};

static void acquire(void *lock, unsigned seat)
{
    struct tournament *const tournament = lock;
    for (unsigned from = SEAT_COUNT + seat; from > 1; from /= 2) {
        struct match *const match = &tournament->matches[from / 2];
        const unsigned side = from % 2;
        atomic_store(&match->playing[side], true);
        atomic_store(&match->last, side);
        notify(match);
        WAIT_UNTIL(WAIT_GATE, match,
                   !atomic_load(&match->playing[!side]) || atomic_load(&match->last) != side);
    }
}

/* From the root down, so that no two threads are ever on one side of a match. */
static void release(void *lock, unsigned seat)
{
    struct tournament *const tournament = lock;
    for (unsigned leaves = SEAT_COUNT / 2; leaves > 0; leaves /= 2) {
        const unsigned from = (SEAT_COUNT + seat) / leaves;
        struct match *const match = &tournament->matches[from / 2];
        atomic_store(&match->playing[from % 2], false);
        notify(match);
    }
}

static void pass(_Atomic uint64_t *state, struct mutex *mutex)
{
    static const struct seated_lock peterson = {sizeof(struct tournament), acquire, release};
    seats_pass(&peterson, state, mutex);
}

const struct mutex_algorithm mutex_peterson = {.id = ID_mutex_peterson, .pass = pass};
