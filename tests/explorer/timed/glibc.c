/* A model of glibc 2.36's mutex, condvar, semaphore and barrier: the same atomic operations and
 * futex calls on the same cache lines, without time-outs, cancellation, errors or counters that
 * wrap. Only the cost matters, so no operation states its order. */
#include "compat/futex.h"
#include "compat/layout.h"
#include "tests/explorer/shadow.h"
#include "tests/explorer/timed/calls.h"

enum {
    FREE,
    HELD,
    CONTENDED
};

static void lock_as_contended(_Atomic uint32_t *word)
{
    if (*word == CONTENDED)
        futex_wait(word, CONTENDED, NULL);
    while (atomic_exchange(word, CONTENDED) != FREE)
        futex_wait(word, CONTENDED, NULL);
}

static void lock_word(_Atomic uint32_t *word)
{
    uint32_t seen = FREE;
    if (!atomic_compare_exchange_strong(word, &seen, HELD))
        lock_as_contended(word);
}

static void unlock_word(_Atomic uint32_t *word)
{
    if (atomic_exchange(word, FREE) == CONTENDED)
        futex_wake(word, 1);
}

static void set_owner(struct mutex *mutex, pid_t owner)
{
    atomic_store_explicit(&mutex->owner, owner, memory_order_relaxed);
}

int model_pthread_mutex_lock(pthread_mutex_t *object)
{
    struct mutex *const mutex = (struct mutex *)object;
    (void)mutex_kind(mutex);
    lock_word(&mutex->word);
    set_owner(mutex, thread_id());
    mutex->users++;
    return 0;
}

int model_pthread_mutex_unlock(pthread_mutex_t *object)
{
    struct mutex *const mutex = (struct mutex *)object;
    (void)mutex_kind(mutex);
    set_owner(mutex, 0);
    mutex->users--;
    unlock_word(&mutex->word);
    return 0;
}

/* Waiters join the open group. Signals go to the closed one until all of it has had one, and then
 * the two change places. */
struct group_cond {
    _Atomic uint64_t arrivals; /* doubled, plus the index of the open group */
    _Atomic uint64_t closed_from;
    _Atomic uint32_t signals[2]; /* counted up from `closed_from` */
    uint32_t unsignalled, closed_size;
    _Atomic uint32_t lock, waiters;
};
FITS(group_cond, pthread_cond_t);

static void await_signal(struct group_cond *cond, uint64_t arrival)
{
    _Atomic uint32_t *const signals = &cond->signals[arrival % 2];
    for (;;) {
        uint32_t seen = *signals;
        const uint64_t closed_from = cond->closed_from;
        if (arrival / 2 < closed_from)
            return;
        if ((int32_t)(seen - (uint32_t)closed_from) <= 0)
            futex_wait_cancellable(signals, seen, NULL);
        else if (atomic_compare_exchange_strong(signals, &seen, seen - 1))
            return;
    }
}

int model_pthread_cond_wait(pthread_cond_t *object, pthread_mutex_t *guard)
{
    struct group_cond *const cond = (struct group_cond *)object;
    struct mutex *const mutex = (struct mutex *)guard;
    const uint64_t arrival = atomic_fetch_add(&cond->arrivals, 2);
    cond->waiters++;
    set_owner(mutex, 0);
    unlock_word(&mutex->word);
    await_signal(cond, arrival);
    cond->waiters--;
    if (atomic_exchange(&mutex->word, CONTENDED) != FREE)
        lock_as_contended(&mutex->word);
    set_owner(mutex, thread_id());
    return 0;
}

static _Atomic uint32_t *closed_signals(struct group_cond *cond)
{
    return &cond->signals[(cond->arrivals + 1) % 2];
}

/* False if the open group is empty. */
static bool close_group(struct group_cond *cond)
{
    const uint64_t from = cond->closed_from + cond->closed_size;
    if (cond->arrivals / 2 == from)
        return false;
    atomic_store_explicit(&cond->closed_from, from, memory_order_relaxed);
    cond->unsignalled = cond->closed_size =
        (uint32_t)(atomic_fetch_xor(&cond->arrivals, 1) / 2 - from);
    atomic_store_explicit(closed_signals(cond), (uint32_t)from, memory_order_relaxed);
    return true;
}

/* Returns the word to wake. */
static _Atomic uint32_t *add_signals(struct group_cond *cond, uint32_t count)
{
    _Atomic uint32_t *const signals = closed_signals(cond);
    *signals += count;
    cond->unsignalled -= count;
    return signals;
}

int model_pthread_cond_signal(pthread_cond_t *object)
{
    struct group_cond *const cond = (struct group_cond *)object;
    if (cond->waiters == 0)
        return 0;
    lock_word(&cond->lock);
    const void *const word =
        cond->unsignalled != 0 || close_group(cond) ? add_signals(cond, 1) : NULL;
    unlock_word(&cond->lock);
    if (word != NULL)
        futex_wake(word, 1);
    return 0;
}

int model_pthread_cond_broadcast(pthread_cond_t *object)
{
    struct group_cond *const cond = (struct group_cond *)object;
    if (cond->waiters == 0)
        return 0;
    lock_word(&cond->lock);
    if (cond->unsignalled != 0)
        futex_wake(add_signals(cond, cond->unsignalled), FUTEX_EVERYONE);
    const void *const word = close_group(cond) ? add_signals(cond, cond->unsignalled) : NULL;
    unlock_word(&cond->lock);
    if (word != NULL)
        futex_wake(word, FUTEX_EVERYONE);
    return 0;
}

#define ONE_WAITER (UINT64_C(1) << 32)

int model_sem_wait(sem_t *object)
{
    _Atomic uint64_t *const state = &((struct sem *)object)->state;
    uint64_t seen = *state;
    if ((uint32_t)seen != 0 && atomic_compare_exchange_strong(state, &seen, seen - 1))
        return 0;
    seen = atomic_fetch_add(state, ONE_WAITER);
    do
        for (; (uint32_t)seen == 0; seen = *state)
            futex_wait_cancellable(state, 0, NULL);
    while (!atomic_compare_exchange_strong(state, &seen, seen - 1 - ONE_WAITER));
    return 0;
}

int model_sem_post(sem_t *object)
{
    _Atomic uint64_t *const state = &((struct sem *)object)->state;
    uint64_t seen = *state;
    while (!atomic_compare_exchange_strong(state, &seen, seen + 1))
        continue;
    if (seen >= ONE_WAITER)
        futex_wake(state, 1);
    return 0;
}

struct counting_barrier {
    _Atomic uint32_t entered, released;
    uint32_t count;
    int shared;
    _Atomic uint32_t left;
};
FITS(counting_barrier, pthread_barrier_t);

int model_pthread_barrier_wait(pthread_barrier_t *object)
{
    struct counting_barrier *const barrier = (struct counting_barrier *)object;
    const uint32_t place = atomic_fetch_add(&barrier->entered, 1) + 1;
    const bool is_last = place % barrier->count == 0;
    uint32_t released = barrier->released;
    if (is_last) {
        barrier->released = place;
        futex_wake(&barrier->released, FUTEX_EVERYONE);
    } else {
        for (; released < place; released = barrier->released)
            futex_wait(&barrier->released, released, NULL);
    }
    barrier->left++;
    return is_last ? PTHREAD_BARRIER_SERIAL_THREAD : 0;
}
