/* The part of the general path that comes first under LOCKSHIM_AVOID: a thread may be held back
 * before it goes for a lock. */
#ifndef PRELOAD_ENTRY_CLAIMED_H
#define PRELOAD_ENTRY_CLAIMED_H

#include "preload/entry/route.h"

/* Runs `take`, for a take or a try. */
int claimed_take(struct request *request, int (*take)(struct request *));

/* For a queued admission. The observers hear of it as a wait for the lock. */
void claimed_hold_back(const struct admission *admission, const struct deadline *deadline);

#endif
