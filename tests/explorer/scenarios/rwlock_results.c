/* What an rwlock returns and records, call by call. */
#include "lib/rwlock/rwlock.h"
#include "tests/explorer/cases.h"

#include <errno.h>

/* More than a thread can remember by name. */
#define MANY_LOCKS 6

static struct rwlock *lock_new(uint32_t preference)
{
    struct rwlock *const lock = object_new("rwlock", sizeof *lock);
    lock->preference = preference;
    return lock;
}

static void take(struct rwlock *lock, enum rwlock_side side)
{
    EXPECT(call_rwlock_lock(lock, the_case.row->rwlock, side, TRYING));
}

static void release(struct rwlock *lock)
{
    call_rwlock_unlock(lock, the_case.row->rwlock);
}

static void relock(void)
{
    const struct rwlock_algorithm *const algorithm = the_case.row->rwlock;
    set_quiet(true);
    struct rwlock *const lock = lock_new(RWLOCK_PREFERENCES);
    EXPECT(rwlock_policy(lock, algorithm) == algorithm->policy[0]);
    for (int way = 0; way < 3; way++) {
        EXPECT(way == 0   ? rwlock_take_plain(lock, algorithm, WRITERS)
               : way == 1 ? rwlock_attempt(lock, algorithm, WRITERS) == 0
                          : rwlock_wait(lock, algorithm, WRITERS, NULL) == 0);
        EXPECT(lock->writer == thread_id());
        for (enum rwlock_side side = READERS; side <= WRITERS; side++)
            EXPECT(rwlock_attempt(lock, algorithm, side) == EDEADLK &&
                   rwlock_try(lock, algorithm, side) == EBUSY);
        rwlock_unlock(lock, algorithm);
        EXPECT(lock->writer == 0);
    }
    /* One unlock too many. */
    rwlock_unlock(lock, algorithm);
    EXPECT(lock->state == 0);

    EXPECT(rwlock_take_plain(lock, algorithm, READERS));
    const struct deadline past = deadline_after(0);
    EXPECT(rwlock_try(lock, algorithm, WRITERS) == EBUSY && lock->writer == 0);
    EXPECT(rwlock_wait(lock, algorithm, WRITERS, &past) == ETIMEDOUT && lock->writer == 0);
}

static void too_many_readers(void)
{
    const struct rwlock_algorithm *const algorithm = the_case.row->rwlock;
    set_quiet(true);
    struct rwlock *const lock = lock_new(0);
    lock->state = READS_LIMIT - ONE_READ;
    take(lock, READERS);
    EXPECT(!rwlock_take_plain(lock, algorithm, READERS));
    EXPECT(rwlock_attempt(lock, algorithm, READERS) == EAGAIN);
    EXPECT(rwlock_wait(lock, algorithm, READERS, NULL) == EAGAIN);
}

/* A thread that a writer may be waiting for is never held back, and any other is. */
static void exemptions(void)
{
    set_quiet(true);
    struct rwlock *const plain = lock_new(0);
    struct rwlock *locks[MANY_LOCKS];
    for (int i = 0; i < MANY_LOCKS; i++) {
        locks[i] = lock_new(PTHREAD_RWLOCK_PREFER_WRITER_NONRECURSIVE_NP);
        EXPECT(reading_exempts(plain) == (i > 0) && reading_exempts(locks[i]) == (i > 4));
        take(locks[i], READERS);
    }
    static const int release_order[MANY_LOCKS] = {1, 5, 4, 0, 3, 2};
    for (int i = 0; i < MANY_LOCKS; i++) {
        for (int held = i; held < MANY_LOCKS; held++)
            EXPECT(reading_exempts(locks[release_order[held]]));
        release(locks[release_order[i]]);
        EXPECT(reading_exempts(locks[release_order[i]]) == (i < 2));
    }
    /* As if for another thread. */
    reading_ended(plain);
    EXPECT(!reading_exempts(plain));
}

static unsigned reads_until_biased(struct rwlock *lock)
{
    unsigned reads = 0;
    for (; (lock->state & BIASED) == 0; reads++) {
        take(lock, READERS);
        release(lock);
    }
    return reads;
}

static void write_once(struct rwlock *lock)
{
    take(lock, WRITERS);
    release(lock);
}

static void earning_bias(void)
{
    set_quiet(true);
    struct rwlock *const lock = lock_new(0);
    const unsigned proof = reads_until_biased(lock);
    EXPECT(proof >= 100 && proof <= 200);
    for (int i = 0; i < 2; i++) {
        take(lock, READERS);
        EXPECT((lock->state & READS) == 0 && bias_has_readers(lock));
        EXPECT(!call_rwlock_lock(lock, the_case.row->rwlock, WRITERS, TRYING));
        release(lock);
        EXPECT((lock->state & BIASED) != 0 && !bias_has_readers(lock));
    }
    /* The second hold finds the slot taken, and outlasts the first. */
    take(lock, READERS);
    take(lock, READERS);
    release(lock);
    EXPECT(!call_rwlock_lock(lock, the_case.row->rwlock, WRITERS, TRYING));
    release(lock);
    EXPECT((lock->state & BIASED) != 0);

    unsigned short_streaks = 0;
    for (write_once(lock); reads_until_biased(lock) < proof; write_once(lock))
        short_streaks++;
    EXPECT(short_streaks == 16);
}

/* A slot that still holds an earlier lock at this address, or the original of a copy, is no hold.
 */
static void stale_slots(void)
{
    set_quiet(true);
    struct rwlock *const lock = lock_new(0);
    lock->read_streak = UINT16_MAX;
    reads_until_biased(lock);
    take(lock, READERS);
    for (int i = 0; i < 16; i++) {
        struct rwlock *const copy = lock_new(0);
        *copy = *lock;
        write_once(copy);
    }
    *lock = (struct rwlock){.read_streak = UINT16_MAX};
    reads_until_biased(lock);
    write_once(lock);

    reads_until_biased(lock);
    release(lock);
    write_once(lock);
}

static bool for_holding_back(void)
{
    return the_case.row->rwlock->policy[PTHREAD_RWLOCK_PREFER_WRITER_NONRECURSIVE_NP]
               ->holds_back_readers &&
           for_parking();
}

const struct scenario rwlock_result_scenarios[] = {
    {"relock", relock, for_parking, 0, SMALL},
    {"too-many-readers", too_many_readers, for_parking, 0, SMALL},
    {"exemptions", exemptions, for_holding_back, 0, SMALL},
    {"earning-bias", earning_bias, for_one_case, 0, SMALL},
    {"stale-slots", stale_slots, for_one_case, 0, SMALL},
    {0},
};
