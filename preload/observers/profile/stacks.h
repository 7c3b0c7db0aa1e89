/* Stacks, each stored in the file once. Every function returns an id, or 0 if there is no room. */
#ifndef PRELOAD_OBSERVERS_PROFILE_STACKS_H
#define PRELOAD_OBSERVERS_PROFILE_STACKS_H

#include "compat/unwind/unwind.h"
#include "preload/observers/profile/sampler.h"

/* The calling thread's stack from the return address `site` outwards. The work is charged to
 * `sampler`, unless that is null. */
uint32_t stacks_capture(const void *site, struct sampler *sampler, uint64_t now_ns);

/* A stack that was unwound earlier. */
uint32_t stacks_intern(const struct backtrace *trace, const uintptr_t *addresses);

/* The stack that holds only `site`. */
uint32_t stacks_just(uintptr_t site);

#endif
