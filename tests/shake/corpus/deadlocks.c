/* Threads that wait for each other. */
#include "tests/shake/scene.h"

static pthread_mutex_t accounts = PTHREAD_MUTEX_INITIALIZER;
static pthread_mutex_t ledger = PTHREAD_MUTEX_INITIALIZER;

THREAD(pay)
{
    LOCKED(&accounts, LOCKED(&ledger, (void)0));
    return NULL;
}

THREAD(add_up)
{
    LOCKED(fixed ? &accounts : &ledger, LOCKED(fixed ? &ledger : &accounts, (void)0));
    return NULL;
}

SCENE(two_orders, "deadlock stall")
{
    TOGETHER(pay, add_up);
}

static pthread_mutex_t forks[5];

THREAD(dine)
{
    const intptr_t left = (intptr_t)argument;
    const intptr_t right = (left + 1) % 5;
    const bool swaps = fixed && right < left;
    LOCKED(&forks[swaps ? right : left], LOCKED(&forks[swaps ? left : right], (void)0));
    return NULL;
}

SCENE(five_philosophers, "deadlock stall")
{
    TOGETHER(dine, dine, dine, dine, dine);
}

static pthread_rwlock_t routes = PTHREAD_RWLOCK_INITIALIZER;

THREAD(forward)
{
    pthread_rwlock_rdlock(&routes);
    LOCKED(&ledger, (void)0);
    pthread_rwlock_unlock(&routes);
    return NULL;
}

THREAD(reroute)
{
    BUG(pthread_mutex_lock(&ledger));
    pthread_rwlock_wrlock(&routes);
    FIX(pthread_mutex_lock(&ledger));
    pthread_mutex_unlock(&ledger);
    pthread_rwlock_unlock(&routes);
    return NULL;
}

SCENE(reader_and_mutex, "deadlock stall")
{
    TOGETHER(forward, forward, reroute);
}

static pthread_rwlock_t strict = PTHREAD_RWLOCK_WRITER_NONRECURSIVE_INITIALIZER_NP;

THREAD(read_twice)
{
    pthread_rwlock_rdlock(&strict);
    BUG(pthread_rwlock_rdlock(&strict); pthread_rwlock_unlock(&strict));
    pthread_rwlock_unlock(&strict);
    return NULL;
}

THREAD(write_once)
{
    pthread_rwlock_wrlock(&strict);
    pthread_rwlock_unlock(&strict);
    return NULL;
}

SCENE(read_again_behind_writer, "deadlock stall")
{
    TOGETHER(read_twice, write_once);
}

SCENE(join_under_lock, "deadlock stall")
{
    const pthread_t payer = spawn(pay, 0);
    usleep(200);
    LOCKED(&ledger, BUG(join(payer)));
    FIX(join(payer));
}

static pthread_cond_t arrived = PTHREAD_COND_INITIALIZER;
static bool has_arrived;

THREAD(wait_inside)
{
    BUG(pthread_mutex_lock(&accounts));
    LOCKED(&ledger, while (!has_arrived) pthread_cond_wait(&arrived, &ledger));
    BUG(pthread_mutex_unlock(&accounts));
    return NULL;
}

THREAD(arrive)
{
    LOCKED(&accounts, LOCKED(&ledger, has_arrived = true; pthread_cond_signal(&arrived)));
    return NULL;
}

SCENE(nested_monitor, "deadlock stall")
{
    TOGETHER(arrive, wait_inside);
}
