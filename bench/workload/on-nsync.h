/* Turns the workloads' mutexes, condvars and rwlocks into nsync's at compile time. */
#ifndef BENCH_WORKLOAD_ON_NSYNC_H
#define BENCH_WORKLOAD_ON_NSYNC_H

#include <nsync.h>
#include <pthread.h>

#define pthread_mutex_t nsync_mu
#define pthread_mutex_init(mutex, attributes) nsync_mu_init(mutex)
#define pthread_mutex_lock nsync_mu_lock
#define pthread_mutex_unlock nsync_mu_unlock

#define pthread_cond_t nsync_cv
#define pthread_cond_init(cond, attributes) nsync_cv_init(cond)
#define pthread_cond_wait nsync_cv_wait
#define pthread_cond_signal nsync_cv_signal
#define pthread_cond_broadcast nsync_cv_broadcast

#define pthread_rwlock_t nsync_mu
#define pthread_rwlock_init(lock, attributes) nsync_mu_init(lock)
#define pthread_rwlock_rdlock nsync_mu_rlock
#define pthread_rwlock_wrlock nsync_mu_lock
#define pthread_rwlock_unlock(lock) \
    (nsync_mu_is_reader(lock) ? nsync_mu_runlock(lock) : nsync_mu_unlock(lock))

#endif
