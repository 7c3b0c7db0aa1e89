/* Instrumented like lib/, whose inline functions it uses. */
#include "tests/explorer/entry_shadow.h"

#include "tests/explorer/calls.h"

#include "compat/cancel.h"
#include "lib/mutex/mutex.h"
#include "preload/observers/inline_path.h"
#include "tests/explorer/cases.h"
#include "tests/explorer/witness.h"

THREAD_LOCAL int explored_errno;
bool lives_use_gates;
THREAD_LOCAL struct checked_thread *checked_quickly;
THREAD_LOCAL struct lull own_lull;

int entry_pthread_mutex_lock(struct mutex *mutex);
int entry_pthread_mutex_trylock(struct mutex *mutex);
int entry_pthread_mutex_timedlock(struct mutex *mutex, const struct timespec *at);
int entry_pthread_mutex_unlock(struct mutex *mutex);
int entry_pthread_rwlock_rdlock(struct rwlock *lock);
int entry_pthread_rwlock_tryrdlock(struct rwlock *lock);
int entry_pthread_rwlock_timedrdlock(struct rwlock *lock, const struct timespec *at);
int entry_pthread_rwlock_wrlock(struct rwlock *lock);
int entry_pthread_rwlock_trywrlock(struct rwlock *lock);
int entry_pthread_rwlock_timedwrlock(struct rwlock *lock, const struct timespec *at);
int entry_pthread_rwlock_unlock(struct rwlock *lock);
int entry_pthread_cond_wait(struct cond *cond, struct mutex *mutex);
int entry_pthread_cond_timedwait(struct cond *cond, struct mutex *mutex, const struct timespec *at);
int entry_pthread_cond_signal(struct cond *cond);
int entry_pthread_cond_broadcast(struct cond *cond);
int entry_pthread_cond_destroy(struct cond *cond);
int entry_sem_wait(struct sem *sem);
int entry_sem_trywait(struct sem *sem);
int entry_sem_timedwait(struct sem *sem, const struct timespec *at);
int entry_sem_post(struct sem *sem);
int entry_pthread_barrier_wait(struct barrier *barrier);
int entry_pthread_barrier_destroy(struct barrier *barrier);

static struct deadline deadline_for(enum manner manner)
{
    return (struct deadline){CLOCK_REALTIME,
                             manner == TIMED ? deadline_after(SECOND).at : (struct timespec){0}};
}

static bool succeeded(int result, enum manner manner, const struct deadline *deadline)
{
    if (result == ETIMEDOUT)
        REQUIRE(manner == TIMED && deadline_remaining_ns(deadline) == 0,
                "a call timed out before its deadline");
    else
        REQUIRE(result == 0 || (manner == TRYING && result == EBUSY), "a call returned %d", result);
    return result == 0;
}

static bool acquired(int result, enum manner manner, const struct deadline *deadline)
{
    witness_call_returned(result == 0, result == EBUSY);
    return succeeded(result, manner, deadline);
}

static void must_succeed(int result)
{
    witness_call_returned(0, 0);
    succeeded(result, BLOCKING, NULL);
}

bool call_mutex_lock(struct mutex *mutex, const struct mutex_algorithm *algorithm,
                     enum manner manner)
{
    process_steer(algorithm);
    const struct deadline deadline = deadline_for(manner);
    return acquired(manner == BLOCKING ? entry_pthread_mutex_lock(mutex)
                    : manner == TRYING ? entry_pthread_mutex_trylock(mutex)
                                       : entry_pthread_mutex_timedlock(mutex, &deadline.at),
                    manner, &deadline);
}

void call_mutex_unlock(struct mutex *mutex)
{
    must_succeed(entry_pthread_mutex_unlock(mutex));
}

void call_mutex_unlock_in_glibc(struct mutex *mutex)
{
    witness_note_unseen_unlock();
    atomic_store_explicit(&mutex->owner, 0, memory_order_relaxed);
    mutex->users--;
    if (atomic_exchange_explicit(&mutex->word, WORD_FREE, memory_order_release) > WORD_HELD)
        futex_wake(&mutex->word, 1);
}

static int read_lock(struct rwlock *lock, enum manner manner, const struct timespec *at)
{
    return manner == BLOCKING ? entry_pthread_rwlock_rdlock(lock)
           : manner == TRYING ? entry_pthread_rwlock_tryrdlock(lock)
                              : entry_pthread_rwlock_timedrdlock(lock, at);
}

static int write_lock(struct rwlock *lock, enum manner manner, const struct timespec *at)
{
    return manner == BLOCKING ? entry_pthread_rwlock_wrlock(lock)
           : manner == TRYING ? entry_pthread_rwlock_trywrlock(lock)
                              : entry_pthread_rwlock_timedwrlock(lock, at);
}

bool call_rwlock_lock(struct rwlock *lock, const struct rwlock_algorithm *algorithm,
                      enum rwlock_side side, enum manner manner)
{
    shim.rwlock = algorithm;
    const struct deadline deadline = deadline_for(manner);
    return acquired((side == READERS ? read_lock : write_lock)(lock, manner, &deadline.at), manner,
                    &deadline);
}

void call_rwlock_unlock(struct rwlock *lock, const struct rwlock_algorithm *algorithm)
{
    shim.rwlock = algorithm;
    must_succeed(entry_pthread_rwlock_unlock(lock));
}

static void use_cond(struct cond *cond, const struct cond_algorithm *algorithm)
{
    shim.cond = algorithm;
    declare_constant(&cond->glibc_waits);
}

static void expect_retaken(void *unused)
{
    (void)unused;
    witness_call_returned(1, 0);
}

bool call_cond_wait(struct cond *cond, const struct cond_algorithm *algorithm, struct mutex *mutex,
                    enum manner manner)
{
    use_cond(cond, algorithm);
    process_steer(default_mutex());
    const struct deadline deadline = deadline_for(manner);
    struct cleanup cleanup;
    cleanup_push(&cleanup, expect_retaken, NULL);
    const int result = manner == TIMED ? entry_pthread_cond_timedwait(cond, mutex, &deadline.at)
                                       : entry_pthread_cond_wait(cond, mutex);
    cleanup_pop(&cleanup);
    expect_retaken(NULL);
    return succeeded(result, manner, &deadline);
}

void call_cond_wake(struct cond *cond, void (*wake)(struct cond *))
{
    use_cond(cond, the_case.row->cond);
    must_succeed(wake == shim.cond->signal ? entry_pthread_cond_signal(cond)
                                           : entry_pthread_cond_broadcast(cond));
}

void call_cond_destroy(struct cond *cond, const struct cond_algorithm *algorithm)
{
    use_cond(cond, algorithm);
    must_succeed(entry_pthread_cond_destroy(cond));
}

bool call_sem_wait(struct sem *sem, const struct sem_algorithm *algorithm, enum manner manner)
{
    shim.sem = algorithm;
    const struct deadline deadline = deadline_for(manner);
    const int failed = manner == BLOCKING ? entry_sem_wait(sem)
                       : manner == TRYING ? entry_sem_trywait(sem)
                                          : entry_sem_timedwait(sem, &deadline.at);
    if (failed && errno == EINTR) {
        witness_call_returned(0, 0);
        return false;
    }
    return acquired(!failed ? 0 : errno == EAGAIN ? EBUSY : errno, manner, &deadline);
}

int call_sem_post(struct sem *sem, const struct sem_algorithm *algorithm)
{
    shim.sem = algorithm;
    const int failed = entry_sem_post(sem);
    witness_call_returned(0, 0);
    return failed ? errno : 0;
}

bool call_barrier_wait(struct barrier *barrier, const struct barrier_algorithm *algorithm)
{
    shim.barrier = algorithm;
    const int result = entry_pthread_barrier_wait(barrier);
    must_succeed(result == PTHREAD_BARRIER_SERIAL_THREAD ? 0 : result);
    return result != 0;
}

void call_barrier_destroy(struct barrier *barrier, const struct barrier_algorithm *algorithm)
{
    shim.barrier = algorithm;
    must_succeed(entry_pthread_barrier_destroy(barrier));
}
