/* Hold times, for the details `full` and `trace`. */
#ifndef PRELOAD_OBSERVERS_PROFILE_HOLDS_H
#define PRELOAD_OBSERVERS_PROFILE_HOLDS_H

#include "preload/observers/profile/live.h"

/* Ends the caller's hold, while it still has the lock. Returns its length; 0 if it was not timed.
 */
uint64_t holds_end(struct live_object *live, struct account account, const void *object,
                   enum profile_side side);

#endif
