/* A model of glibc 2.36's rwlock, as in glibc.c. The lock is in a read phase or a write phase.
 * Readers count themselves in at once and wait for their phase; one writer at a time is the
 * candidate, and waits for its. Nobody spins but for the moment between two stores of another. */
#include "compat/futex.h"
#include "compat/layout.h"
#include "tests/explorer/shadow.h"
#include "tests/explorer/timed/calls.h"

enum {
    WRITE_PHASE = 1,
    HAS_CANDIDATE = 2,
    READERS_HELD_BACK = 4,
    ONE_READER = 8,
    SLEPT_ON = 2, /* in `phase` and `candidacy` */
    HANDED_OVER = 1 << 30
};

struct phased_lock {
    _Atomic uint32_t state;
    _Atomic uint32_t writers; /* that wait to be the candidate, where writers are preferred */
    _Atomic uint32_t phase;   /* follows WRITE_PHASE */
    _Atomic uint32_t candidacy;
    uint32_t unused[2];
    _Atomic pid_t owner;
};
SAME_PLACE(phased_lock, owner, pthread_rwlock_t, __cur_writer);

static bool swap(_Atomic uint32_t *word, uint32_t *seen, uint32_t wanted)
{
    return atomic_compare_exchange_strong(word, seen, wanted);
}

static void announce_phase(struct phased_lock *lock, uint32_t phase)
{
    if ((atomic_exchange(&lock->phase, phase) & SLEPT_ON) != 0)
        futex_wake(&lock->phase, FUTEX_EVERYONE);
}

static void sleep_through(struct phased_lock *lock, uint32_t phase)
{
    for (uint32_t seen; ((seen = lock->phase) & WRITE_PHASE) == phase;)
        if ((seen & SLEPT_ON) != 0 || swap(&lock->phase, &seen, phase | SLEPT_ON))
            futex_wait(&lock->phase, phase | SLEPT_ON, NULL);
}

static void await_end_of(struct phased_lock *lock, uint32_t phase)
{
    do
        sleep_through(lock, phase);
    while ((lock->state & WRITE_PHASE) == phase);
    sleep_through(lock, phase);
}

static void let_writer_pass(struct phased_lock *lock)
{
    uint32_t state = lock->state;
    while ((state & (WRITE_PHASE | HAS_CANDIDATE)) == HAS_CANDIDATE && state >= ONE_READER)
        if (swap(&lock->state, &state, state | READERS_HELD_BACK))
            while (((state = lock->state) & READERS_HELD_BACK) != 0)
                futex_wait(&lock->state, state, NULL);
}

int model_pthread_rwlock_rdlock(pthread_rwlock_t *object)
{
    struct phased_lock *const lock = (struct phased_lock *)object;
    (void)atomic_load(&lock->owner);
    if (object->__data.__flags == PTHREAD_RWLOCK_PREFER_WRITER_NONRECURSIVE_NP)
        let_writer_pass(lock);
    uint32_t state = atomic_fetch_add(&lock->state, ONE_READER) + ONE_READER;
    if ((state & WRITE_PHASE) == 0)
        return 0;
    while ((state & (WRITE_PHASE | HAS_CANDIDATE)) == WRITE_PHASE)
        if (swap(&lock->state, &state, state - WRITE_PHASE)) {
            announce_phase(lock, 0);
            return 0;
        }
    await_end_of(lock, WRITE_PHASE);
    return 0;
}

static void end_read(struct phased_lock *lock)
{
    uint32_t state = lock->state, after = 0;
    do {
        after = state - ONE_READER;
        if (after < ONE_READER)
            after =
                (after & HAS_CANDIDATE) != 0 ? HAS_CANDIDATE | WRITE_PHASE : after & WRITE_PHASE;
    } while (!swap(&lock->state, &state, after));
    if ((after & WRITE_PHASE) != 0)
        announce_phase(lock, WRITE_PHASE);
    if (((state ^ after) & READERS_HELD_BACK) != 0)
        futex_wake(&lock->state, FUTEX_EVERYONE);
}

/* Returns SLEPT_ON if it has slept, and otherwise 0. */
static uint32_t become_candidate(struct phased_lock *lock, bool is_preferred)
{
    uint32_t slept = 0;
    if (is_preferred)
        lock->writers++;
    for (;;) {
        uint32_t seen = lock->state;
        if ((seen & HAS_CANDIDATE) == 0) {
            if (!swap(&lock->state, &seen, seen | HAS_CANDIDATE))
                continue;
            if (is_preferred)
                lock->writers--;
            return slept;
        }
        if (is_preferred && ((seen = lock->writers) & HANDED_OVER) != 0) {
            if (swap(&lock->writers, &seen, seen - HANDED_OVER - 1))
                return slept;
        } else if ((seen = lock->candidacy) == (1 | SLEPT_ON) ||
                   (seen == 1 && swap(&lock->candidacy, &seen, 1 | SLEPT_ON))) {
            slept = SLEPT_ON;
            futex_wait(&lock->candidacy, 1 | SLEPT_ON, NULL);
        }
    }
}

int model_pthread_rwlock_wrlock(pthread_rwlock_t *object)
{
    struct phased_lock *const lock = (struct phased_lock *)object;
    (void)atomic_load(&lock->owner);
    uint32_t slept = 0;
    if ((atomic_fetch_or(&lock->state, HAS_CANDIDATE) & HAS_CANDIDATE) != 0)
        slept = become_candidate(lock, object->__data.__flags != PTHREAD_RWLOCK_PREFER_READER_NP);
    atomic_store_explicit(&lock->candidacy, 1 | slept, memory_order_relaxed);
    uint32_t state = lock->state;
    while ((state & WRITE_PHASE) == 0 && state < ONE_READER)
        if (swap(&lock->state, &state, state | WRITE_PHASE)) {
            atomic_store_explicit(&lock->phase, WRITE_PHASE, memory_order_relaxed);
            state |= WRITE_PHASE;
        }
    if ((state & WRITE_PHASE) == 0)
        await_end_of(lock, 0);
    atomic_store_explicit(&lock->owner, thread_id(), memory_order_relaxed);
    return 0;
}

static bool hand_to_writer(struct phased_lock *lock)
{
    for (uint32_t writers = lock->writers; writers != 0;)
        if (swap(&lock->writers, &writers, writers | HANDED_OVER))
            return true;
    return false;
}

static void end_write(struct phased_lock *lock, bool prefers_writers)
{
    atomic_store_explicit(&lock->owner, 0, memory_order_relaxed);
    const uint32_t candidacy = atomic_exchange(&lock->candidacy, 0);
    if (!prefers_writers || !hand_to_writer(lock)) {
        uint32_t state = lock->state;
        while (!swap(&lock->state, &state,
                     state - HAS_CANDIDATE - (state >= ONE_READER ? WRITE_PHASE : 0)))
            continue;
        if (state >= ONE_READER)
            announce_phase(lock, 0);
    }
    if ((candidacy & SLEPT_ON) != 0)
        futex_wake(&lock->candidacy, 1);
}

int model_pthread_rwlock_unlock(pthread_rwlock_t *object)
{
    struct phased_lock *const lock = (struct phased_lock *)object;
    if (lock->owner == thread_id())
        end_write(lock, object->__data.__flags != PTHREAD_RWLOCK_PREFER_READER_NP);
    else
        end_read(lock);
    return 0;
}
