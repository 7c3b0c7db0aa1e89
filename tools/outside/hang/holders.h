/* Tells what a futex is part of, and who holds that, from the call and the bytes around the word.
 * It needs no symbols, which a static program or glibc's insides may lack. */
#ifndef TOOLS_OUTSIDE_HANG_HOLDERS_H
#define TOOLS_OUTSIDE_HANG_HOLDERS_H

#include "tools/outside/hang/hang.h"

/* The thread's `whole_stack` must have been named. */
struct futex_wait read_futex_wait(const struct hang *hang, const struct seen_thread *thread);

#endif
