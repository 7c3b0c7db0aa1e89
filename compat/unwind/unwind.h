/* Backtraces from .eh_frame, for use inside lock calls, malloc and signal handlers. libgcc's
 * unwinder will not do: it takes a pthread mutex and allocates under it. This one takes no lock,
 * leaves the heap alone, and stops at code that it has no tables for or memory that it cannot read.
 */
#ifndef COMPAT_UNWIND_UNWIND_H
#define COMPAT_UNWIND_UNWIND_H

#include <stdbool.h>
#include <stdint.h>

struct backtrace {
    unsigned depth;  /* at least 1 */
    bool complete;   /* it reached the outermost frame */
    uint16_t copies; /* words that only the kernel could read safely, at a microsecond each */
    uint64_t hash;   /* of the addresses and of the modules that hold them */
};

/* Fills `addresses` with `innermost`, a return address on the caller's stack, and those beyond it.
 */
struct backtrace unwind_from(uintptr_t innermost, uintptr_t *addresses, unsigned capacity);

/* Describes the backtrace that consists of one return address. */
struct backtrace unwind_just(uintptr_t address);

#endif
