/* The condvar calls, for the entry points that are built on them. `site` is the program's call. */
#ifndef PRELOAD_ENTRY_COND_H
#define PRELOAD_ENTRY_COND_H

#include "compat/clock.h"
#include "compat/layout.h"
#include "preload/observers/shared/events.h"

/* As a deadline's clock: the one that the condvar was initialised with. */
#define CLOCK_OF_COND ((clockid_t)-1)

enum cond_abi {
    COND_ABI_CURRENT,
    COND_ABI_OLD
};
enum cond_audience {
    COND_ONE,
    COND_ALL
};

int shim_cond_init(struct cond *cond, enum cond_abi abi, const pthread_condattr_t *attributes,
                   const void *site);
int shim_cond_destroy(struct cond *cond, enum cond_abi abi, const void *site);
int shim_cond_wait(struct cond *cond, enum cond_abi abi, struct mutex *mutex,
                   const struct deadline *deadline, const void *site);
int shim_cond_wake(struct cond *cond, enum cond_abi abi, enum cond_audience audience,
                   const void *site);

/* Runs `wait`, which waits inside glibc, under the eyes of the observers. */
int shim_cond_observe_glibc(const struct call *call, struct mutex *mutex,
                            const struct deadline *deadline,
                            int (*wait)(const struct call *, const struct deadline *));

#endif
