/* Who runs a condvar: our algorithm, or one of glibc's two. */
#ifndef PRELOAD_ENTRY_COND_ROUTE_H
#define PRELOAD_ENTRY_COND_ROUTE_H

#include "compat/detectors/detector.h"
#include "compat/real.h"
#include "preload/entry/cond.h"
#include "preload/observers/observers.h"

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

static inline struct call cond_call(struct cond *cond, enum cond_abi abi, const void *site)
{
    return (struct call){OPERATION_COND, cond, site,
                         shim_name(PRIMITIVE_COND, cond_is_ours(cond, abi))};
}

#endif
