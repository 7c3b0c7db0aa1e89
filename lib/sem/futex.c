/* A counting semaphore (Edsger Dijkstra) on one futex, laid out as glibc's.
 * State: the value, and the number of threads that have stopped spinning and may be asleep.
 * Order: none. Whoever is running takes a posted unit. */
#include "lib/sem/algorithm.h"

#include "compat/cancel.h"
#include "compat/cpu.h"
#include "lib/wait/lobby.h"
#include "lib/wait/wakers.h"

#include <errno.h>

#define ONE_SLEEPER (UINT64_C(1) << 32)

static uint32_t sleepers_of(uint64_t state)
{
    return (uint32_t)(state / ONE_SLEEPER);
}

static bool take(struct sem *sem, uint64_t leaving)
{
    uint64_t state = atomic_load_explicit(&sem->state, memory_order_relaxed);
    while (sem_value(state) != 0)
        /* Acquire: from post(). */
        if (atomic_compare_exchange_weak_explicit(&sem->state, &state, state - 1 - leaving,
                                                  memory_order_acquire, memory_order_relaxed))
            return true;
    return false;
}

static bool try_take(struct sem *sem)
{
    return take(sem, 0);
}

/* Passes on a wake-up that a cancelled waiter may have used up. */
static void give_up(void *context)
{
    struct sem *const sem = context;
    const uint64_t state =
        atomic_fetch_sub_explicit(&sem->state, ONE_SLEEPER, memory_order_relaxed);
    if (sem_value(state) != 0 && sleepers_of(state) > 1)
        unpark(&sem->state, 1);
}

/* Among many cores, close polls would keep the line from those who post. */
static bool spin_for_unit(struct sem *sem, struct guest *guest, const struct deadline *deadline)
{
    struct spin spin = spin_begin(WAIT_SEM, deadline);
    while (lobby_lets_spin(guest, &spin) &&
           (guest->has_company ? spin_back_off(&spin) : spin_again(&spin)))
        if (try_take(sem)) {
            spin_won(&spin);
            return true;
        }
    return false;
}

/* Never in the lobby, whose timer would hide a signal that has to end the wait. */
static int sleep_for_unit(struct sem *sem, const struct deadline *deadline)
{
    atomic_fetch_add_explicit(&sem->state, ONE_SLEEPER, memory_order_relaxed);
    struct cleanup cleanup;
    cleanup_push(&cleanup, give_up, sem);
    int error = 0;
    while (error == 0 && !take(sem, ONE_SLEEPER)) {
        const int result = park(WAIT_SEM, &sem->state, 0, deadline);
        error = result == EINTR || result == ETIMEDOUT ? result : 0;
    }
    cleanup_pop(&cleanup);
    if (error != 0)
        give_up(sem);
    return error;
}

static int wait_for_unit(struct sem *sem, const struct deadline *deadline)
{
    struct guest guest = {.object = sem};
    const bool has_unit = spin_for_unit(sem, &guest, deadline);
    /* Only spinners are counted, so a cancelled sleeper leaves nothing behind. */
    if (lobby_leave(&guest))
        lobby_call(sem);
    return has_unit ? 0 : sleep_for_unit(sem, deadline);
}

/* Returns the state that it added to, or that was full. */
static uint64_t add_unit(struct sem *sem, uint64_t state, bool despite_sleepers)
{
    /* Releases to take(), after which the semaphore may be unmapped; and orders the wakers. */
    while (sem_value(state) != SEM_VALUE_MAX && (despite_sleepers || sleepers_of(state) == 0) &&
           !atomic_compare_exchange_weak_explicit(&sem->state, &state, state + 1,
                                                  memory_order_acq_rel, memory_order_relaxed))
        continue;
    return state;
}

static NEVER_INLINE uint64_t post_to_sleepers(struct sem *sem, uint64_t state)
{
    wakers_enter(sem);
    state = add_unit(sem, state, true);
    /* Threads fall asleep only at zero, and each unit posted since then has woken one, unless its
     * poster was stopped on the way. */
    if (sleepers_of(state) > sem_value(state) || (sleepers_of(state) > 0 && wakers_count(sem) > 1))
        unpark(&sem->state, 1);
    wakers_leave(sem);
    return state;
}

static int post(struct sem *sem)
{
    uint64_t state = add_unit(sem, atomic_load_explicit(&sem->state, memory_order_relaxed), false);
    if (sleepers_of(state) != 0)
        state = post_to_sleepers(sem, state);
    return sem_value(state) == SEM_VALUE_MAX ? EOVERFLOW : 0;
}

const struct sem_algorithm sem_futex = {try_take, wait_for_unit, post};
