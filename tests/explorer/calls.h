/* A scenario's calls, which go through the entry points of preload/entry/. */
#ifndef TESTS_EXPLORER_CALLS_H
#define TESTS_EXPLORER_CALLS_H

#include "lib/barrier/algorithm.h"
#include "lib/cond/algorithm.h"
#include "lib/mutex/algorithm.h"
#include "lib/rwlock/algorithm.h"
#include "lib/sem/algorithm.h"

enum manner {
    BLOCKING,
    TRYING,
    TIMED
};

/* Those with a `manner` return whether they succeeded, and fail the run on a result that this
 * manner cannot have. */
bool call_mutex_lock(struct mutex *mutex, const struct mutex_algorithm *algorithm,
                     enum manner manner);
void call_mutex_unlock(struct mutex *mutex);
/* As glibc's condvar does it, and code that reaches glibc directly. */
void call_mutex_unlock_in_glibc(struct mutex *mutex);

bool call_rwlock_lock(struct rwlock *lock, const struct rwlock_algorithm *algorithm,
                      enum rwlock_side side, enum manner manner);
void call_rwlock_unlock(struct rwlock *lock, const struct rwlock_algorithm *algorithm);

/* The mutex runs the default algorithm. */
bool call_cond_wait(struct cond *cond, const struct cond_algorithm *algorithm, struct mutex *mutex,
                    enum manner manner);
void call_cond_wake(struct cond *cond, void (*wake)(struct cond *));
void call_cond_destroy(struct cond *cond, const struct cond_algorithm *algorithm);

/* Also false when interrupted. */
bool call_sem_wait(struct sem *sem, const struct sem_algorithm *algorithm, enum manner manner);
/* Returns 0 or an errno value. */
int call_sem_post(struct sem *sem, const struct sem_algorithm *algorithm);

/* True in the serial thread. */
bool call_barrier_wait(struct barrier *barrier, const struct barrier_algorithm *algorithm);
void call_barrier_destroy(struct barrier *barrier, const struct barrier_algorithm *algorithm);

#endif
