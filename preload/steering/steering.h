/* Picks the algorithm for one wait on one mutex: by a rule, by the program's choice, or else the
 * process's, which `lockshim set` may have switched. Any answer is safe at any time, since the lock
 * word alone excludes. Nothing here is on the uncontended path. */
#ifndef PRELOAD_STEERING_STEERING_H
#define PRELOAD_STEERING_STEERING_H

#include "compat/layout.h"
#include "preload/settings/shim.h"

struct choice {
    const struct mutex_algorithm *algorithm; /* null for glibc's */
    const char *name;
};

/* Sets `shim.steering` if the settings ask for it. It may be running inside malloc. */
void steering_start(const struct settings *settings);
/* From the library's constructor and destructor. */
void steering_loaded(void);
void steering_exiting(void);

struct choice steering_default(void);

/* For a mutex that does not need glibc, and that the call at `site` is about to wait for. */
struct choice steering_for_wait(struct mutex *mutex, const void *site);

void steering_initialised(struct mutex *mutex, const void *site);
void steering_destroyed(const struct mutex *mutex);

/* `algorithm` is a row, ALGORITHM_GLIBC or ALGORITHM_UNSET. False if only glibc can run it. */
bool steering_choose(struct mutex *mutex, int algorithm, const void *site);

#endif
