/* The kernel's private futexes. `word` is the address of 32 bits, alone or the low half of 64.
 * A sleeper is woken only by a waker whose `channels` share a bit with its own. */
#ifndef COMPAT_FUTEX_H
#define COMPAT_FUTEX_H

#include "compat/clock.h"

#include <limits.h>
#include <stdint.h>

#define FUTEX_EVERYONE INT_MAX
#define FUTEX_ALL_CHANNELS UINT32_MAX

/* Returns 0 when woken, perhaps by a call meant for an earlier object at this address; EAGAIN if
 * the word is not `expected`; or EINTR, ETIMEDOUT or EINVAL. Only 0 uses up a wake-up. */
int futex_wait(const void *word, uint32_t expected, uint32_t channels,
               const struct deadline *deadline);

/* The same, as a cancellation point. A cancelled thread may have used up a wake-up. */
int futex_wait_cancellable(const void *word, uint32_t expected, uint32_t channels,
                           const struct deadline *deadline);

/* Returns how many it woke. The word is not read, so it may already be unmapped. */
int futex_wake(const void *word, int count, uint32_t channels);

/* Has the kernel load a word that may be unmapped, by a call that every sandbox allows. Returns 0
 * if it is `value`, EAGAIN if it is not, or EFAULT. */
int futex_compare(const void *word, uint32_t value);

/* Leaves up to `count` sleepers asleep, but on another word. False if the kernel refuses. */
bool futex_move(const void *from, const void *to, int count);

#endif
