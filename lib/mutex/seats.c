#include "lib/mutex/seats.h"

#include "compat/cpu.h"
#include "lib/storage/room.h"
#include "lib/wait/until.h"

struct room {
    _Atomic uint32_t arrivals;
    /* Whose each seat is: an arrival number, less the seat's. */
    _Atomic uint32_t turn[SEAT_COUNT];
    _Alignas(CACHE_LINE) unsigned char lock[];
};

void seats_pass(const struct seated_lock *algorithm, _Atomic uint64_t *state, struct mutex *mutex)
{
    struct room *const room = room_enter(state, sizeof *room + algorithm->size);
    if (room == NULL) {
        gate_take_word(mutex);
        return;
    }
    const uint32_t arrival = atomic_fetch_add_explicit(&room->arrivals, 1, memory_order_relaxed);
    const unsigned seat = arrival % SEAT_COUNT;
    const uint32_t mine = arrival - seat;
    _Atomic uint32_t *const turn = &room->turn[seat];
    /* Acquire: from the store below, by the seat's last user. */
    WAIT_UNTIL(WAIT_GATE, key_for_value(turn, mine),
               atomic_load_explicit(turn, memory_order_acquire) == mine);

    algorithm->acquire(room->lock, seat);
    gate_take_word(mutex);
    algorithm->release(room->lock, seat);

    atomic_store_explicit(turn, mine + SEAT_COUNT, memory_order_release);
    notify(key_for_value(turn, mine + SEAT_COUNT));
    room_leave(state);
}
