/* What an rwlock returns and records, call by call. */
#include "lib/rwlock/rwlock.h"
#include "tests/explorer/cases.h"
#include "tests/explorer/machine/program_order.h"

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
        EXPECT(lock->writer == thread_id() && lock->writes == (uint32_t)way + 1);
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
    take(plain, READERS);
    release(plain);
    static const int release_order[MANY_LOCKS] = {1, 5, 4, 0, 3, 2};
    for (int i = 0; i < MANY_LOCKS; i++) {
        for (int held = i; held < MANY_LOCKS; held++)
            EXPECT(reading_exempts(locks[release_order[held]]));
        release(locks[release_order[i]]);
        EXPECT(reading_exempts(locks[release_order[i]]) == (i < 2));
    }
    /* As if for another thread. */
    for (int i = 0; i < MANY_LOCKS; i++)
        reading_ended(locks[i]);
    EXPECT(!reading_exempts(plain));
    take(locks[0], READERS);
    reading_ended(locks[1]);
    EXPECT(reading_exempts(locks[0]));
    release(locks[0]);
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
    EXPECT(proof == 128);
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

static bool earns_bias(struct rwlock *lock, uint64_t state, uint32_t streak)
{
    *lock = (struct rwlock){.state = state, .read_streak = 1};
    bias_consider(lock, streak);
    return (lock->state & BIASED) != 0;
}

static void conditions_of_bias(void)
{
    static const unsigned cpus[] = {2, 20, 1000}, rows[] = {16, 40, 512};
    const unsigned machine = pick(3);
    set_quiet(true);
    set_cpu_count(cpus[machine]);
    struct rwlock *const lock = lock_new(0);
    EXPECT(rows_prepare(lock) && !rows_prepare(lock));
    const struct bias_row *const first = bias_own_row;
    for (unsigned dealt = 1; dealt <= rows[machine]; dealt++) {
        bias_own_row = NULL;
        rows_prepare(lock);
        EXPECT(bias_own_row == first + dealt % rows[machine]);
    }
    const unsigned proof = 128 + 8 * 16 + 2 * (rows[machine] - 16);
    EXPECT(!earns_bias(lock, 0, proof - 1) && lock->streak_wanted == proof);
    EXPECT(!earns_bias(lock, REVOKING, proof) && !earns_bias(lock, ASLEEP(WRITERS), proof));
    set_memory_shared(true);
    EXPECT(!earns_bias(lock, 0, proof) && lock->read_streak == 0 && lock->streak_wanted > proof);
    set_memory_shared(false);
    EXPECT(earns_bias(lock, 0, proof) && lock->read_streak == 0);
    lock->read_streak = 1;
    write_once(lock);
    EXPECT(lock->read_streak == 0 && lock->bias_spell == 0);
    EXPECT(bias_token(lock, (uintptr_t)lock) != 0);
}

/* Neither a bias without a spell, nor a row that was never dealt, has a hold. */
static void no_holds(void)
{
    struct rwlock *const lock = lock_new(0);
    lock->state = BIASED;
    rows_prepare(lock);
    EXPECT(!bias_enter(lock));
    *bias_slot(bias_own_row + 1, lock) = bias_token(lock, 0);
    write_once(lock);
}

static struct rwlock *unheld;

static void revoke_unheld(void)
{
    bias_revoke(unheld);
}

/* A program unlocks a free lock, just as its bias is being revoked. */
static void stray_unlock(void)
{
    unheld = lock_new(0);
    unheld->state = BIASED;
    start(revoke_unheld);
    sleep_for(MICROSECOND);
    release(unheld);
    join_all();
    EXPECT(unheld->state == 0);
}

static void consider_bias(void)
{
    bias_consider(unheld, UINT16_MAX);
}

/* Another reader's spell has come, and is being revoked, since this one looked. */
static void late_bias(void)
{
    unheld = lock_new(0);
    start(consider_bias);
    sleep_for(MICROSECOND);
    unheld->state = REVOKING;
    join_all();
    EXPECT(unheld->state == REVOKING);
}

/* Threads that have ended leave rows behind. */
static struct rwlock *lock_with_rows(unsigned count)
{
    set_cpu_count(64);
    struct rwlock *const lock = lock_new(0);
    lock->read_streak = UINT16_MAX;
    reads_until_biased(lock);
    for (unsigned row = 0; row < count; row++) {
        bias_own_row = NULL;
        rows_prepare(lock);
    }
    return lock;
}

static void all_but_retire(const struct rwlock *lock)
{
    for (int scans = 1; scans < SCANS_PER_RETIREMENT; scans++)
        rows_tidy(lock);
}

static void retirement(void)
{
    set_quiet(true);
    const unsigned count = (unsigned[]){FEWEST_ROWS, 64, 70}[pick(3)];
    struct rwlock *const lock = lock_with_rows(count);
    all_but_retire(lock);
    EXPECT(rows_in_use(lock) == count);
    write_once(lock);
    EXPECT(rows_in_use(lock) == (count == FEWEST_ROWS ? count : 0));
    reads_until_biased(lock);
    take(lock, READERS);
    EXPECT((lock->state & READS) == 0 && bias_has_readers(lock));
    all_but_retire(lock);
    rows_tidy(lock);
    EXPECT(rows_in_use(lock) == (count == FEWEST_ROWS ? count : 1) && bias_has_readers(lock));
}

static struct rwlock *retiring;

static void retire_rows(void)
{
    rows_tidy(retiring);
}

/* Whenever its slot is retired, a reader's hold is where a writer looks. */
static void reading_through_retirement(void)
{
    set_quiet(true);
    retiring = lock_with_rows(FEWEST_ROWS + 1);
    all_but_retire(retiring);
    rows_tidy(retiring);
    rows_prepare(retiring);
    all_but_retire(retiring);
    set_quiet(false);
    start(retire_rows);
    sleep_for(MICROSECOND);
    take(retiring, READERS);
    join_all();
    set_quiet(true);
    REQUIRE(!call_rwlock_lock(retiring, the_case.row->rwlock, WRITERS, TRYING),
            "exclusion: a writer missed a hold in a retired slot");
}

static struct bias_row *shared_row;

static void revive_shared_row(void)
{
    bias_own_row = shared_row;
    program_order_begin();
    rows_prepare(retiring);
    unsigned row = 0, visited = 0;
    while (rows_next_slot(retiring, &row) != NULL)
        visited++;
    program_order_end();
    EXPECT(visited <= 1);
}

/* A thread that shares the row cannot fill the slot before writers look at it again. */
static void reading_through_revival(void)
{
    set_quiet(true);
    retiring = lock_with_rows(FEWEST_ROWS + 1);
    all_but_retire(retiring);
    rows_tidy(retiring);
    shared_row = bias_own_row;
    set_quiet(false);
    start(revive_shared_row);
    sleep_for(MICROSECOND);
    set_quiet(true);
    take(retiring, READERS);
    REQUIRE(!call_rwlock_lock(retiring, the_case.row->rwlock, WRITERS, TRYING),
            "exclusion: a writer missed a hold in a retired slot");
    set_quiet(false);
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
    {"bias-conditions", conditions_of_bias, for_one_case, 0, UNDISTURBED},
    {"retirement", retirement, for_one_case, 0, UNDISTURBED},
    {"retirement-read", reading_through_retirement, for_one_case, 0, SMALL},
    {"retirement-shared", reading_through_revival, for_one_case, 0, SMALL},
    {"late-bias", late_bias, for_one_case, 0, SMALL},
    {"no-holds", no_holds, for_one_case, 0, UNDISTURBED},
    {"stray-unlock", stray_unlock, for_one_case, 0, SMALL},
    {0},
};
