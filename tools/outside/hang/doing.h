/* Puts what a thread is doing into words. */
#ifndef TOOLS_OUTSIDE_HANG_DOING_H
#define TOOLS_OUTSIDE_HANG_DOING_H

#include "tools/outside/hang/hang.h"

/* What a thread that has a `lock` does to it. */
struct fact fact_of_wait(const struct seen_thread *thread);

/* "waits for cache_lock (mutex), held by thread 7 (worker)". */
const char *describe_doing(struct arena *arena, const struct seen_thread *thread);

#endif
