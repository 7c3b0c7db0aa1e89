/* Comes before the kernels of bench/workload, and puts them on the simulated machine. They
 * initialise their objects with the real glibc. */
#ifndef TESTS_EXPLORER_TIMED_WORKLOAD_SHADOW_H
#define TESTS_EXPLORER_TIMED_WORKLOAD_SHADOW_H

#include "bench/workload/workload.h"
#include "tests/explorer/shadow.h"
#include "tests/explorer/timed/calls.h"

void timed_work(uint64_t units);
bool timed_running(void);

#define work timed_work
#define running timed_running

#define pthread_mutex_lock calls.pthread_mutex_lock
#define pthread_mutex_unlock calls.pthread_mutex_unlock
#define pthread_cond_wait calls.pthread_cond_wait
#define pthread_cond_signal calls.pthread_cond_signal
#define pthread_cond_broadcast calls.pthread_cond_broadcast
#define pthread_rwlock_rdlock calls.pthread_rwlock_rdlock
#define pthread_rwlock_wrlock calls.pthread_rwlock_wrlock
#define pthread_rwlock_unlock calls.pthread_rwlock_unlock
#define pthread_barrier_wait calls.pthread_barrier_wait
#define sem_wait calls.sem_wait
#define sem_post calls.sem_post

extern const struct kernel published_kernel;

#endif
