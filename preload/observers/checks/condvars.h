/* The part of `misuse` that is about a condvar's waiters.
 *
 * A waiter that has been signalled is no longer one, though it may not have run yet: the condvar
 * may then be destroyed, or used with another mutex. So signals are counted, and there is a finding
 * only if more threads wait than those signals can have woken. */
#ifndef PRELOAD_OBSERVERS_CHECKS_CONDVARS_H
#define PRELOAD_OBSERVERS_CHECKS_CONDVARS_H

#include "preload/observers/checks/checked_threads.h"

/* The rest may be called only if this returns true. */
bool condvars_start(void);

/* Before wanting_begin(). Every begin has an end. */
void condvars_wait_begins(struct checked_thread *self, const struct call *call);
void condvars_wait_ends(const struct call *call);

/* Both before and after a signal, so that a waiter who arrives during it sees it too. */
void condvars_count_wake(const void *cond, bool everyone);

void condvars_destroying(const struct call *call);

#endif
