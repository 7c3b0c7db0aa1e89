/* Scenes that deadlock, unless a thread is held back. */
#include "tests/avoidance/scenes.h"

enum {
    ACCOUNTS = 16,
    TELLERS = 6
};

void linger_for(int threads)
{
    static atomic_int lingering;
    static atomic_int patience_ms = 400;
    lingering++;
    while (lingering < threads && patience_ms-- > 0)
        usleep(1000);
}

static void all_of(void (*const runs[])(void))
{
    struct task *tasks[TELLERS];
    int count = 0;
    for (; runs[count]; count++)
        tasks[count] = start(runs[count]);
    while (count-- > 0)
        finish(tasks[count]);
}

#define ALL_OF(...) all_of((void (*const[])(void)){__VA_ARGS__, NULL})

#define STEP(name, threads, take_one, take_other, give_other, give_one) \
    static void name(void)                                              \
    {                                                                   \
        EXPECT((take_one) == 0);                                        \
        linger_for(threads);                                            \
        EXPECT((take_other) == 0);                                      \
        EXPECT((give_other) == 0 && (give_one) == 0);                   \
    }

#define MUTEXES(name, threads, one, other)                                        \
    STEP(name, threads, pthread_mutex_lock(&(one)), pthread_mutex_lock(&(other)), \
         pthread_mutex_unlock(&(other)), pthread_mutex_unlock(&(one)))

MUTEXES(forwards, 2, first, second)
MUTEXES(backwards, 2, second, first)

SCENE(pair)
{
    ALL_OF(forwards, backwards);
}

MUTEXES(one_two, 3, first, second)
MUTEXES(two_three, 3, second, third)
MUTEXES(three_one, 3, third, first)

SCENE(ring)
{
    ALL_OF(one_two, two_three, three_one);
}

STEP(read_then_write, 2, pthread_rwlock_rdlock(&table), pthread_rwlock_wrlock(&ledger),
     pthread_rwlock_unlock(&ledger), pthread_rwlock_unlock(&table))
STEP(read_then_write_back, 2, pthread_rwlock_rdlock(&ledger), pthread_rwlock_wrlock(&table),
     pthread_rwlock_unlock(&table), pthread_rwlock_unlock(&ledger))

SCENE(rwlocks)
{
    ALL_OF(read_then_write, read_then_write_back);
}

static void write_table(void)
{
    about_to_block();
    pthread_rwlock_wrlock(&table);
    pthread_rwlock_unlock(&table);
}

static void read_twice(void)
{
    pthread_rwlock_rdlock(&table);
    struct task *const writer = start_until_blocked(write_table);
    EXPECT(pthread_rwlock_rdlock(&table) == 0);
    pthread_rwlock_unlock(&table);
    pthread_rwlock_unlock(&table);
    finish(writer);
}

SCENE(read_again)
{
    prefer_writers(&table);
    read_twice();
}

static void climb(void)
{
    pthread_mutex_lock(&first);
    linger_for(2);
    pthread_mutex_lock(&second);
    pthread_mutex_lock(&third);
    unlock(&third);
    unlock(&second);
    unlock(&first);
}

MUTEXES(descend, 2, third, first)

SCENE(nested)
{
    ALL_OF(climb, descend);
}

/* The hold that deadlocks begins with the retake of a condvar's mutex, or else with its lock. */
static void wait_then_nest(void)
{
    pthread_mutex_lock(&first);
    const struct timespec soon = in_ms(30);
    pthread_cond_timedwait(&changed, &first, &soon);
    linger_for(2);
    nest(&second, &third);
    unlock(&first);
}

SCENE(retake)
{
    struct task *const waiter = start(wait_then_nest);
    usleep(10000);
    pthread_mutex_lock(&second);
    linger_for(2);
    nest(&first, &outer);
    unlock(&second);
    finish(waiter);
}

static struct account {
    pthread_mutex_t lock;
    long balance;
} * accounts;

/* Through a wrapper that takes all the scenes' other locks too. */
static void transfer(unsigned from, unsigned to, bool lingers)
{
    lock(&accounts[from].lock);
    if (lingers)
        linger_for(2);
    lock(&accounts[to].lock);
    accounts[from].balance--;
    accounts[to].balance++;
    unlock(&accounts[to].lock);
    unlock(&accounts[from].lock);
}

static void open_accounts(void)
{
    accounts = calloc(ACCOUNTS, sizeof *accounts);
    EXPECT(accounts != NULL);
}

static void pay(void)
{
    transfer(0, 1, true);
}

static void repay(void)
{
    transfer(1, 0, true);
}

SCENE(two_accounts)
{
    open_accounts();
    ALL_OF(pay, repay);
}

static void tell(void)
{
    unsigned seed = (unsigned)gettid();
    for (int i = 0; i < 3000; i++) {
        const unsigned from = (unsigned)rand_r(&seed) % ACCOUNTS;
        transfer(from, (from + 1 + (unsigned)rand_r(&seed) % (ACCOUNTS - 1)) % ACCOUNTS, false);
    }
}

/* Other accounts and other callers than two_accounts has. */
SCENE(bank)
{
    open_accounts();
    ALL_OF(tell, tell, tell, tell, tell, tell);
    long sum = 0;
    for (int i = 0; i < ACCOUNTS; i++)
        sum += accounts[i].balance;
    EXPECT(sum == 0);
}
