/* The kernel's private futexes. `word` is the address of 32 bits, alone or the low half of 64.
 * Seccomp filters list futex operations, so waiting and waking keep to those of glibc's own locks:
 * FUTEX_WAIT and FUTEX_WAKE, and FUTEX_WAIT_BITSET for a deadline that the program gave. */
#ifndef COMPAT_FUTEX_H
#define COMPAT_FUTEX_H

#include "compat/clock.h"

#include <limits.h>
#include <stdint.h>

#define FUTEX_EVERYONE INT_MAX

/* Returns 0 when woken, perhaps by a call meant for an earlier object at this address; EAGAIN if
 * the word is not `expected`; or EINTR, ETIMEDOUT or EINVAL. Only 0 uses up a wake-up. */
int futex_wait(const void *word, uint32_t expected, const struct deadline *deadline);

/* The same, as a cancellation point. A cancelled thread may have used up a wake-up. */
int futex_wait_cancellable(const void *word, uint32_t expected, const struct deadline *deadline);

/* Returns how many it woke. The word is not read, so it may already be unmapped. */
int futex_wake(const void *word, int count);

/* Has the kernel load a word that may be unmapped, by a call that every sandbox allows. Returns 0
 * if it is `value`, EAGAIN if it is not, or EFAULT. */
int futex_compare(const void *word, uint32_t value);

#endif
