/* The condvar calls, for the entry points that are built on them. `site` is the program's call. */
#ifndef PRELOAD_ENTRY_COND_H
#define PRELOAD_ENTRY_COND_H

#include "compat/real.h"
#include "lib/wait/visitors.h"
#include "preload/entry/route.h"

/* As a deadline's clock: the one that the condvar was initialised with. */
#define CLOCK_OF_COND ((clockid_t)-1)

enum cond_abi {
    COND_ABI_CURRENT,
    COND_ABI_OLD
};

int shim_cond_init(struct cond *cond, enum cond_abi abi, const pthread_condattr_t *attributes,
                   const void *site);
int shim_cond_destroy(struct cond *cond, enum cond_abi abi, const void *site);
int shim_cond_wait(struct cond *cond, enum cond_abi abi, struct mutex *mutex,
                   const struct deadline *deadline, const void *site);
int shim_cond_route_wake(struct cond *cond, enum cond_abi abi, enum action action,
                         const void *site);

/* Who runs a condvar: our algorithm, or one of glibc's two. */
static inline bool cond_is_ours(const struct cond *cond, enum cond_abi abi)
{
    if (shim.cond == NULL || abi != COND_ABI_CURRENT)
        return false;
    if (LIKELY(!cond_needs_glibc(cond)))
        return true;
    detector_ignore(cond, sizeof *cond);
    return false;
}

static inline const struct real_cond_functions *glibc_cond(enum cond_abi abi)
{
    return abi == COND_ABI_OLD ? &real.old_cond : &real.cond;
}

static inline int cond_wake_in_glibc(struct cond *cond, enum cond_abi abi, enum action action)
{
    const struct real_cond_functions *const glibc = glibc_cond(abi);
    return (action == ACTION_RELEASE_ALL ? glibc->pthread_cond_broadcast
                                         : glibc->pthread_cond_signal)((pthread_cond_t *)cond);
}

static inline struct call cond_call(struct cond *cond, enum cond_abi abi, const void *site)
{
    return (struct call){OPERATION_COND, cond, site,
                         shim_name(PRIMITIVE_COND, cond_is_ours(cond, abi))};
}

/* Most signals find no waiter, and neither do most calls to destroy. */
static ALWAYS_INLINE bool cond_is_deserted(const struct cond *cond, enum cond_abi abi)
{
    return LIKELY(abi == COND_ABI_CURRENT && !cond_needs_glibc(cond) &&
                  visitors_are_absent(&cond->visitors));
}

static ALWAYS_INLINE int shim_cond_wake(struct cond *cond, enum cond_abi abi, enum action action,
                                        const void *site)
{
    const enum route route = route_of(PRIMITIVE_COND);
    if (observe_waive_release(route, cond)) {
        if (UNLIKELY(route != ROUTE_BARE && shim.cond == NULL))
            return cond_wake_in_glibc(cond, abi, action);
        if (cond_is_deserted(cond, abi))
            return 0;
    }
    return shim_cond_route_wake(cond, abi, action, site);
}

#endif
