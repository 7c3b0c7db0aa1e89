/* The innermost frames of init calls, from which a report tells apart the locks that one wrapper
 * makes. Each distinct stack is kept once, outside the file, so that a forked child inherits it. */
#ifndef PRELOAD_OBSERVERS_PROFILE_INIT_STACKS_H
#define PRELOAD_OBSERVERS_PROFILE_INIT_STACKS_H

#include <stdbool.h>
#include <stdint.h>

struct init_stack;

/* The calling thread's, from the return address `site` outwards. Null if there is no room. */
const struct init_stack *init_stacks_capture(uintptr_t site, bool profile_is_open);

/* Its id in the file, or 0. Only while the profile is open. */
uint32_t init_stacks_id(const struct init_stack *stack);

#endif
