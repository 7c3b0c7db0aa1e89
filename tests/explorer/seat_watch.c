#include "tests/explorer/seat_watch.h"

#include "lib/mutex/seats.h"
#include "tests/explorer/machine/machine.h"
#include "tests/explorer/machine/program_order.h"

#define MOST_SEATS 256

static struct seat {
    const void *lock;
    unsigned number;
    int taken;
} seats[MOST_SEATS];
static unsigned seat_count;

static const struct seated_lock *algorithms[MAX_THREADS];

void seat_watch_reset(void)
{
    seat_count = 0;
}

static struct seat *seat_of(const void *lock, unsigned number)
{
    for (struct seat *seat = seats; seat < seats + seat_count; seat++)
        if (seat->lock == lock && seat->number == number)
            return seat;
    REQUIRE(seat_count < MOST_SEATS, "the scenario uses too many seats");
    seats[seat_count] = (struct seat){lock, number, 0};
    return &seats[seat_count++];
}

static void run_in_order(void (*part)(void *, unsigned), void *lock, unsigned number)
{
    program_order_begin_within(lock, algorithms[self()]->size);
    part(lock, number);
    program_order_end();
}

static void acquire(void *lock, unsigned number)
{
    struct seat *const seat = seat_of(lock, number);
    REQUIRE(seat->taken == 0, "exclusion: two threads are in one seat");
    data_write(&seat->taken, 1);
    run_in_order(algorithms[self()]->acquire, lock, number);
}

static void release(void *lock, unsigned number)
{
    run_in_order(algorithms[self()]->release, lock, number);
    data_write(&seat_of(lock, number)->taken, 0);
}

void watched_seats_pass(const struct seated_lock *algorithm, _Atomic uint64_t *state,
                        struct mutex *mutex) __asm__("__wrap_seats_pass");

void watched_seats_pass(const struct seated_lock *algorithm, _Atomic uint64_t *state,
                        struct mutex *mutex)
{
    static struct seated_lock watched[MAX_THREADS];
    algorithms[self()] = algorithm;
    watched[self()] = (struct seated_lock){algorithm->size, acquire, release};
    seats_pass(&watched[self()], state, mutex);
}
