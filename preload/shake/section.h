/* The scheduler's lock. Its holder has signals blocked, so no handler or cancellation finds the
 * scheduler half way through anything. */
#ifndef PRELOAD_SHAKE_SECTION_H
#define PRELOAD_SHAKE_SECTION_H

#include <stdbool.h>
#include <stdint.h>
#include <time.h>

/* These return and take the thread's own signal mask. */
uint64_t section_enter(void);
void section_leave(uint64_t mask);

/* The halves of those two. */
uint64_t section_block_signals(void);
void section_restore_signals(uint64_t mask);
void section_lock(void);
void section_unlock(void);

/* In the child of a fork, where the holder may be gone. */
void section_forget(void);

/* The kernel's futex calls, which the scheduler does not see. The first returns an errno value. */
int kernel_wait(const void *word, uint32_t expected, const struct timespec *span);
void kernel_wake(const void *word);

static inline uint64_t signal_bit(int signal)
{
    return UINT64_C(1) << (signal - 1);
}

#endif
