/* The profile's side of the hooks in observer.h. All of it may run inside malloc, before
 * constructors and in signal handlers. */
#ifndef PRELOAD_OBSERVERS_PROFILE_RECORDER_H
#define PRELOAD_OBSERVERS_PROFILE_RECORDER_H

#include "preload/observers/shared/events.h"
#include "preload/settings/settings.h"

/* It stays off, after a warning, if nothing can be recorded. */
enum interest recorder_start(const struct settings *settings);

/* At exit. Recording goes on afterwards. */
void recorder_finish(void);

void recorder_wait_begin(struct observed_wait *wait);
void recorder_wait_lasts(struct observed_wait *wait);
void recorder_wait_end(struct observed_wait *wait, enum outcome outcome, uint64_t ended_ns);
void recorder_loop(const struct observed_loop *loop);
void recorder_try_failed(const struct call *call);

/* Only for the details `full` and `trace`. */
void recorder_acquired(const struct call *call, bool may_give_up);

void recorder_release_begin(struct observed_release *release);
void recorder_release_end(struct observed_release *release);

void recorder_initialised(const struct call *call);
void recorder_destroyed(const struct call *call);
/* What the object does from now on goes under its new name. */
void recorder_renamed(const void *object);

/* Waits and holds that have begun are recorded to their end. */
void recorder_set_paused(bool paused);

#endif
