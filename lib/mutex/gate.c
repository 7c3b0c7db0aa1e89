#include "lib/mutex/gate.h"

#include "compat/cancel.h"
#include "compat/fork.h"
#include "lib/mutex/door.h"
#include "lib/mutex/word.h"

#define STAMP_MASK (DOOR_ALGORITHM_MASK | DOOR_EPOCH_MASK)
#define GATE_MASK (STAMP_MASK | DOOR_QUEUED_MASK | DOOR_RESETTING | DOOR_IMPATIENT)

_Static_assert(ID_PLUGIN < DOOR_ALGORITHM_MASK >> DOOR_ALGORITHM_SHIFT, "every id fits in a stamp");
_Static_assert((STAMP_MASK & DOOR_MARK_MASK) == 0, "a stamp leaves the mark alone");

static uint64_t patience_ns;

void gate_set_patience(uint64_t ns)
{
    patience_ns = ns;
}

static uint64_t epoch_stamp(void)
{
    return (uint64_t)fork_epoch() << DOOR_EPOCH_SHIFT;
}

/* Threads that were queued when the process forked do not exist here. */
static bool is_occupied(uint64_t door)
{
    return (door & DOOR_QUEUED_MASK) != 0 && (door & DOOR_EPOCH_MASK) == epoch_stamp();
}

bool gate_bars_newcomers(const struct mutex *mutex)
{
    const uint64_t door = door_read(mutex);
    return (patience_ns == 0 || (door & DOOR_IMPATIENT) != 0) && is_occupied(door);
}

/* Counts the caller into the gate. False if the gate is not ready for this algorithm. */
static bool join(struct mutex *mutex, const struct mutex_algorithm *algorithm)
{
    const uint64_t stamp = epoch_stamp() | (uint64_t)(algorithm->id + 1) << DOOR_ALGORITHM_SHIFT;
    uint64_t door = door_read(mutex);
    uint64_t joined = 0;
    do {
        if ((door & (STAMP_MASK | DOOR_RESETTING)) == stamp)
            joined = door + 1;
        else if (is_occupied(door))
            return false;
        else if ((door & STAMP_MASK) == 0)
            joined = door | stamp | 1;
        else
            joined = (door & ~GATE_MASK) | stamp | DOOR_RESETTING | 1;
        /* Acquire: from the end of a reset below, and from leave(). */
    } while (!atomic_compare_exchange_weak_explicit(&mutex->door, &door, joined,
                                                    memory_order_acquire, memory_order_relaxed));
    if ((joined & DOOR_RESETTING) != 0) {
        atomic_store_explicit(&mutex->gate, 0, memory_order_relaxed);
        atomic_fetch_and_explicit(&mutex->door, ~DOOR_RESETTING, memory_order_release);
    }
    return true;
}

static void leave(struct mutex *mutex)
{
    /* Release: to a join() that resets the state we have just used. */
    atomic_fetch_sub_explicit(&mutex->door, 1, memory_order_release);
}

static bool overtake(struct mutex *mutex)
{
    for (struct spin spin = spin_begin(WAIT_MUTEX, NULL); spin_back_off(&spin);) {
        if (gate_bars_newcomers(mutex))
            return false;
        if (word_is_free(mutex) && word_take(mutex, WORD_HELD)) {
            spin_won(&spin);
            return true;
        }
    }
    return false;
}

void gate_take_word(struct mutex *mutex)
{
    if (patience_ns == 0) {
        mutex_ttas.contend(mutex, NULL);
        return;
    }
    const struct deadline patience = deadline_after(patience_ns);
    if (mutex_backoff.contend(mutex, &patience) == 0)
        return;
    atomic_fetch_or_explicit(&mutex->door, DOOR_IMPATIENT, memory_order_relaxed);
    mutex_ttas.contend(mutex, NULL);
    atomic_fetch_and_explicit(&mutex->door, ~DOOR_IMPATIENT, memory_order_relaxed);
}

int gate_contend(struct mutex *mutex, const struct mutex_algorithm *algorithm,
                 const struct deadline *deadline)
{
    /* Nobody can leave a textbook queue early, so those who might have to stay out of it. */
    if (deadline != NULL || cancel_is_asynchronous())
        return mutex_ttas.contend(mutex, deadline);
    if (patience_ns != 0 && overtake(mutex))
        return 0;
    if (!join(mutex, algorithm))
        return mutex_ttas.contend(mutex, NULL);
    algorithm->pass(&mutex->gate, mutex);
    leave(mutex);
    return 0;
}
