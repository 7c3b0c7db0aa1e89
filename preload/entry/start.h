/* Start-up is run by the first call that arrives, which may come from inside malloc and before any
 * constructor. */
#ifndef PRELOAD_ENTRY_START_H
#define PRELOAD_ENTRY_START_H

#include "preload/settings/shim.h"

__attribute__((cold)) void shim_start(void);

static ALWAYS_INLINE void shim_ensure_started(void)
{
    /* Its route is the last to be settled. */
    if (UNLIKELY(route_of(PRIMITIVE_SPIN) == ROUTE_UNSTARTED))
        shim_start();
}

/* Only in an exported function, or one that is inlined there: where the program called it from. */
#define CALL_SITE __builtin_return_address(0)

#endif
