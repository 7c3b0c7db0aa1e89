#include "preload/observers/shared/watchers.h"

#include "compat/memory.h"

static _Atomic uint32_t count_of_all;
struct watchers observe_watchers = {.counts = &count_of_all};

void observe_watchers_start(void)
{
    if (observe_watchers.mask != 0)
        return;
    _Atomic uint32_t *const counts = memory_map(sizeof *counts << WATCH_BITS);
    if (counts != NULL)
        observe_watchers = (struct watchers){counts, (1 << WATCH_BITS) - 1};
}
