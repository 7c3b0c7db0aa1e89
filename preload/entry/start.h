/* Start-up is run by the first call that arrives, which may come from inside malloc and before any
 * constructor. */
#ifndef PRELOAD_ENTRY_START_H
#define PRELOAD_ENTRY_START_H

#include "preload/settings/shim.h"

void shim_start(void);

static ALWAYS_INLINE void shim_ensure_started(void)
{
    /* Acquire: from the end of shim_start(). */
    if (UNLIKELY(!atomic_load_explicit(&shim.started, memory_order_acquire)))
        shim_start();
}

/* Only in an exported function: where the program called it from. */
#define CALL_SITE __builtin_return_address(0)

#endif
