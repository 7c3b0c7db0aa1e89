/* Instrumented like lib/, whose inline functions it uses. */
#include "tests/explorer/calls.h"

#include "compat/cancel.h"
#include "lib/mutex/mutex.h"
#include "lib/rwlock/rwlock.h"
#include "lib/wait/visitors.h"
#include "tests/explorer/cases.h"

#include <errno.h>

struct cond_wait {
    struct cond_guard guard;
    struct mutex *mutex;
};

static const struct deadline *deadline_for(enum manner manner, struct deadline *deadline)
{
    if (manner != TIMED)
        return NULL;
    *deadline = deadline_after(SECOND);
    deadline->clock = CLOCK_REALTIME;
    return deadline;
}

static bool succeeded(int result, enum manner manner, const struct deadline *deadline)
{
    if (result == ETIMEDOUT)
        REQUIRE(deadline_remaining_ns(deadline) == 0, "a call timed out before its deadline");
    else
        REQUIRE(result == 0 || (manner == TRYING && result == EBUSY), "a call returned %d", result);
    return result == 0;
}

bool call_mutex_lock(struct mutex *mutex, const struct mutex_algorithm *algorithm,
                     enum manner manner)
{
    if (manner == TRYING)
        return succeeded(mutex_try(mutex), manner, NULL);
    if ((mutex_kind(mutex) | door_crowd(mutex)) == 0 &&
        mutex_take_plain(mutex, manner == BLOCKING && thread_is_alone()))
        return true;
    struct deadline storage;
    const struct deadline *const deadline = deadline_for(manner, &storage);
    const int result = mutex_attempt(mutex);
    return succeeded(result == EBUSY ? mutex_wait(mutex, algorithm, deadline) : result, manner,
                     deadline);
}

void call_mutex_unlock(struct mutex *mutex)
{
    succeeded(mutex_unlock(mutex), BLOCKING, NULL);
}

void call_mutex_unlock_in_glibc(struct mutex *mutex)
{
    atomic_store_explicit(&mutex->owner, 0, memory_order_relaxed);
    mutex->users--;
    if (atomic_exchange_explicit(&mutex->word, WORD_FREE, memory_order_release) > WORD_HELD)
        futex_wake(&mutex->word, 1);
}

bool call_rwlock_lock(struct rwlock *lock, const struct rwlock_algorithm *algorithm,
                      enum rwlock_side side, enum manner manner)
{
    if (rwlock_take_plain(lock, algorithm, side))
        return true;
    if (manner == TRYING)
        return succeeded(rwlock_try(lock, algorithm, side), manner, NULL);
    struct deadline storage;
    const struct deadline *const deadline = deadline_for(manner, &storage);
    const int result = rwlock_attempt(lock, algorithm, side);
    return succeeded(result == EBUSY ? rwlock_wait(lock, algorithm, side, deadline) : result,
                     manner, deadline);
}

void call_rwlock_unlock(struct rwlock *lock, const struct rwlock_algorithm *algorithm)
{
    rwlock_unlock(lock, algorithm);
}

static int release_mutex(struct cond_guard *guard)
{
    return mutex_unlock(((struct cond_wait *)guard)->mutex);
}

static void retake_mutex(void *mutex)
{
    call_mutex_lock(mutex, default_mutex(), BLOCKING);
    word_catch_up(mutex);
}

bool call_cond_wait(struct cond *cond, const struct cond_algorithm *algorithm, struct mutex *mutex,
                    enum manner manner)
{
    struct deadline storage;
    const struct deadline *const deadline = deadline_for(manner, &storage);
    struct cond_wait wait = {{release_mutex, mutex}, mutex};
    struct cleanup cleanup;
    cleanup_push(&cleanup, retake_mutex, mutex);
    const bool woken = succeeded(algorithm->wait(cond, &wait.guard, deadline), manner, deadline);
    cleanup_pop(&cleanup);
    retake_mutex(mutex);
    return woken;
}

void call_cond_wake(struct cond *cond, void (*wake)(struct cond *))
{
    if (visitors_count(&cond->visitors) != 0)
        wake(cond);
}

bool call_sem_wait(struct sem *sem, const struct sem_algorithm *algorithm, enum manner manner)
{
    if (sem_change_plain(sem, -1) || algorithm->try_take(sem))
        return true;
    if (manner == TRYING)
        return false;
    struct deadline storage;
    const struct deadline *const deadline = deadline_for(manner, &storage);
    const int result = algorithm->wait(sem, deadline);
    return result != EINTR && succeeded(result, manner, deadline);
}

void call_barrier_destroy(struct barrier *barrier, const struct barrier_algorithm *algorithm)
{
    (void)algorithm;
    visitors_drain(&barrier->visitors);
}
