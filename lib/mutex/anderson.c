/* The array queue lock (Thomas Anderson, 1990). A contender draws a place, and watches that place's
 * slot in a ring of cache lines. A slot names the place that may go, not just "go", so any number
 * of waiters can share the ring. State: the next place, and the ring. Order: first come, first
 * served. */
#include "compat/cpu.h"
#include "lib/mutex/algorithm.h"
#include "lib/storage/room.h"
#include "lib/wait/until.h"

#define SLOT_COUNT 64

struct queue {
    _Atomic uint32_t next_place;
    struct {
        _Alignas(CACHE_LINE) _Atomic uint32_t may_go;
    } slots[SLOT_COUNT];
};

static uint32_t acquire(struct queue *queue)
{
    const uint32_t place = atomic_fetch_add_explicit(&queue->next_place, 1, memory_order_relaxed);
    _Atomic uint32_t *const slot = &queue->slots[place % SLOT_COUNT].may_go;
    /* Acquire: from the store in release(). */
    WAIT_UNTIL(WAIT_GATE, key_for_value(slot, place),
               atomic_load_explicit(slot, memory_order_acquire) == place);
    return place;
}

static void release(struct queue *queue, uint32_t place)
{
    _Atomic uint32_t *const slot = &queue->slots[(place + 1) % SLOT_COUNT].may_go;
    atomic_store_explicit(slot, place + 1, memory_order_release);
    notify(key_for_value(slot, place + 1));
}

static void pass(_Atomic uint64_t *state, struct mutex *mutex)
{
    struct queue *const queue = room_enter(state, sizeof *queue);
    if (queue == NULL) {
        gate_take_word(mutex);
        return;
    }
    const uint32_t place = acquire(queue);
    gate_take_word(mutex);
    release(queue, place);
    room_leave(state);
}

const struct mutex_algorithm mutex_anderson = {.id = ID_mutex_anderson, .pass = pass};
