/* Hold times, for the details `full` and `trace`. */
#ifndef PRELOAD_OBSERVERS_PROFILE_HOLD_TIMES_H
#define PRELOAD_OBSERVERS_PROFILE_HOLD_TIMES_H

#include "preload/observers/profile/tracked.h"

/* Ends the caller's hold, while it still has the lock. Returns its length; 0 if it was not timed.
 */
uint64_t hold_times_end(struct tracked_object *tracked, struct tally tally, const void *object,
                        enum profile_side side);

#endif
