/* What a blocked thread's system call says of why it is blocked. */
#ifndef TOOLS_OUTSIDE_SAMPLING_CALLS_H
#define TOOLS_OUTSIDE_SAMPLING_CALLS_H

#include "preload/formats/samples.h"
#include "tools/outside/threads.h"

struct blockage {
    enum profile_cause cause; /* never the library */
    /* The rest is for PROFILE_CAUSE_WAIT. */
    const char *name; /* of a lock of the kernel's; null for a futex */
    uint64_t address; /* 0 if there is not just one */
    uint32_t operation;
    uint32_t value;
};

struct blockage blockage_of(uint32_t pid, uint32_t tid, const struct thread_call *call);

/* Whether a process numbers its calls as we do. A 32-bit one does not. */
bool calls_are_native(uint32_t pid);

#endif
