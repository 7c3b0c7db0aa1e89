#include "preload/observe/watchers.h"

_Atomic uint32_t observe_watchers[1 << WATCH_BITS];
