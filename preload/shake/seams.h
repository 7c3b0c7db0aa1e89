/* liblockshim-shake.so is the objects of liblockshim.so and those of this folder. The linker's
 * --wrap sends the calls of these functions, from other files, to SEAM(name) here, which reaches
 * the original as REAL(name). So liblockshim.so has no hook to pay for. local.mk lists them too.
 *
 * All waits of lib/wait end in the three futex functions: code that waits with park() or
 * WAIT_UNTIL, timed or not, gives up the baton and is woken by the scheduler. */
#ifndef PRELOAD_SHAKE_SEAMS_H
#define PRELOAD_SHAKE_SEAMS_H

#include "compat/futex.h"
#include "preload/entry/blocking.h"
#include "preload/entry/cond.h"
#include "preload/entry/once.h"
#include "preload/entry/syscall.h"
#include "preload/entry/wrapped.h"
#include "preload/observers/checks/finding_record.h"

#define SEAM(name) __wrap_##name
#define REAL(name) __real_##name
#define DECLARE_SEAM(name) extern __typeof__(name) SEAM(name), REAL(name)

DECLARE_SEAM(wrapped_start);
DECLARE_SEAM(observe_start);
DECLARE_SEAM(blocking_start);
DECLARE_SEAM(once_start);
DECLARE_SEAM(route);
DECLARE_SEAM(route_announce_and_wait);
DECLARE_SEAM(shim_cond_wait);
DECLARE_SEAM(observe_initialised);
DECLARE_SEAM(observe_destroying);
DECLARE_SEAM(observe_destroyed);
DECLARE_SEAM(futex_call_observed);
DECLARE_SEAM(yield_call_observed);
DECLARE_SEAM(futex_wait);
DECLARE_SEAM(futex_wait_cancellable);
DECLARE_SEAM(futex_wake);
DECLARE_SEAM(finding_record_count);
DECLARE_SEAM(finding_record_uncount);

/* For the functions that only this library interposes. With no version, one answers for all. */
#define INTERPOSED __attribute__((visibility("default")))

/* For NEXT(). DRD would take the store of a first call for a race, so start-up makes it. */
#define KEEP_NEXT(name) static _Atomic(void *) next_##name;
#define FIND_NEXT_NOW(name) symbol_next_once(&next_##name, #name);

#endif
