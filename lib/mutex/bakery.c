/* The bakery algorithm (Leslie Lamport, 1974). A contender takes a number above all that it can
 * see, and waits for everybody with a lower one; seats break ties. This file needs only loads and
 * stores, which must be sequentially consistent. The lock as a whole needs more: getting a seat,
 * sleeping and taking the lock word all use read-modify-writes.
 * State: each seat's number, 0 for none, and whether it is still choosing.
 * Order: first come, first served, from the moment that a number is chosen. */
#include "lib/mutex/seats.h"
#include "lib/wait/until.h"

struct bakery {
    atomic_bool choosing[SEAT_COUNT];
    _Atomic uint64_t number[SEAT_COUNT];
};

static bool goes_before(struct bakery *bakery, unsigned other, uint64_t my_number, unsigned me)
{
    const uint64_t number = atomic_load(&bakery->number[other]);
    return number != 0 && (number < my_number || (number == my_number && other < me));
}

static void acquire(void *lock, unsigned me)
{
    struct bakery *const bakery = lock;
    atomic_store(&bakery->choosing[me], true);
    uint64_t mine = 1;
    for (unsigned other = 0; other < SEAT_COUNT; other++) {
        const uint64_t number = atomic_load(&bakery->number[other]);
        if (number >= mine)
            mine = number + 1;
    }
    atomic_store(&bakery->number[me], mine);
    atomic_store(&bakery->choosing[me], false);
    notify(&bakery->choosing[me]);

    /* Backwards from our own seat: the nearest is likely the last to go, so we wake only once. */
    for (unsigned step = 1; step < SEAT_COUNT; step++) {
        const unsigned other = (me - step) % SEAT_COUNT;
        WAIT_UNTIL(WAIT_GATE, &bakery->choosing[other], !atomic_load(&bakery->choosing[other]));
        WAIT_UNTIL(WAIT_GATE, &bakery->number[other], !goes_before(bakery, other, mine, me));
    }
}

static void release(void *lock, unsigned me)
{
    struct bakery *const bakery = lock;
    atomic_store(&bakery->number[me], 0);
    notify(&bakery->number[me]);
}

static void pass(_Atomic uint64_t *state, struct mutex *mutex)
{
    static const struct seated_lock bakery = {sizeof(struct bakery), acquire, release};
    seats_pass(&bakery, state, mutex);
}

const struct mutex_algorithm mutex_bakery = {.id = ID_mutex_bakery, .pass = pass};
