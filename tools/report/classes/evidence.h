/* What a wait tells of itself where there are no symbols. */
#ifndef TOOLS_REPORT_CLASSES_EVIDENCE_H
#define TOOLS_REPORT_CLASSES_EVIDENCE_H

#include "tools/report/classes/wait.h"

/* A lock if those who waited went on to do the waking, and rest if others did. */
enum nature nature_by_wakers(const struct wait *wait);

/* The usual futex mutex sleeps while its word is 2: held, with waiters. */
bool is_like_mutex(const struct wait *wait);
/* A small value, so no counter of signals, and waiters who wake. */
bool is_like_taken_semaphore(const struct wait *wait);

/* glibc's own call, and not one that it makes for syscall(). */
bool is_glibcs_lock(const struct wait *wait);
bool is_glibcs_join(const struct wait *wait);
bool is_glibcs_semaphore(const struct wait *wait);

bool is_rusts(const struct wait *wait);
bool is_rusts_mutex(const struct wait *wait);
bool is_rusts_rwlock(const struct wait *wait);
bool is_rusts_parker(const struct wait *wait);
bool is_rusts_condvar(const struct wait *wait);
size_t rusts_plumbing(const struct wait *wait);

bool is_gos_lock(const struct wait *wait);
bool is_gos(const struct wait *wait);

bool is_libgomps_lock(const struct wait *wait);
bool is_libgomps_team_barrier(const struct wait *wait);
bool is_rubys_gvl(const struct wait *wait);
bool is_pythons_simple_queue(const struct wait *wait);
bool is_one_of_many(const struct wait *wait);
bool is_woken_often(const struct wait *wait);

#endif
