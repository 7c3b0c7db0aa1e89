/* The resource-allocation graph, read from the threads' records as they are. */
#ifndef PRELOAD_OBSERVERS_CHECKS_WAITS_FOR_H
#define PRELOAD_OBSERVERS_CHECKS_WAITS_FOR_H

#include "preload/observers/checks/wanting.h"

/* Looks for what would keep the caller's wait from ever ending: a chain of waiting threads that
 * leads back to it, or a holder that is gone. Returns the chain's last visit, or null. The visits
 * lead by `previous` to the caller's own, which is the first of its `visits`. */
const struct visit *waits_for_search(struct checked_thread *self);

/* Whether every wait and hold of that chain is still the same. */
bool waits_for_stands(const struct checked_thread *self, const struct visit *last);

/* The hold by which `holder` keeps `waiter` waiting, or null. */
const struct hold *waits_for_hold(const struct checked_thread *waiter,
                                  struct checked_thread *holder);

/* Whether the hold is real, and only its holder can be expected to end it. */
bool waits_for_hold_is_real(const struct checked_thread *holder, const struct hold *hold);

#endif
