/* A thread's call of futex(), and whose code made it. */
#ifndef TOOLS_OUTSIDE_HANG_FUTEX_CALL_H
#define TOOLS_OUTSIDE_HANG_FUTEX_CALL_H

#include "tools/outside/hang/hang.h"
#include "tools/outside/peek.h"

struct futex_call {
    const struct hang *hang;
    const struct seen_thread *thread;
    uint64_t word;
    int operation;
    bool is_private;
    uint32_t expected;
};

/* Its `operation` has no flags, and is negative unless the thread is in a futex call. */
struct futex_call futex_call_of(const struct hang *hang, const struct seen_thread *thread);

static inline bool fetch(const struct futex_call *call, uint64_t address, void *bytes, size_t size)
{
    return peek((pid_t)call->thread->tid, address, bytes, size);
}

bool module_is_shim(const struct remote_module *module);

/* Whether it comes from a function that fits the pattern, in the library that made it. */
bool call_is_under(const struct futex_call *call, const char *function);

bool call_is_shims(const struct futex_call *call);

/* Whether glibc or the shim made it for an object of their own. */
bool call_is_pthreads(const struct futex_call *call);

/* Whether it is glibc's endless sleep after the kernel has refused a priority-inheriting mutex,
 * since that would deadlock or its holder has gone. */
bool call_follows_refusal(const struct futex_call *call);

#endif
