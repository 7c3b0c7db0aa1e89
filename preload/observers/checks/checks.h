/* The checks' side of the hooks in observer.h. They cover mutexes, rwlocks and condvars. All of it
 * may run inside malloc, and none of it changes what a call does. */
#ifndef PRELOAD_OBSERVERS_CHECKS_CHECKS_H
#define PRELOAD_OBSERVERS_CHECKS_CHECKS_H

#include "preload/observers/shared/events.h"

enum interest checks_start(const struct settings *settings);
void checks_loaded(void);

void checks_wait_blocks(struct observed_wait *wait);
void checks_wait_unblocks(const struct observed_wait *wait, enum outcome outcome);
void checks_cond_wait(const struct call *call, struct mutex *mutex);
void checks_acquired(const struct call *call, bool may_give_up);
void checks_release_begin(struct observed_release *release);
void checks_release_end(struct observed_release *release);
void checks_initialised(const struct call *call);
void checks_destroying(const struct call *call);
void checks_destroyed(const struct call *call);

#endif
