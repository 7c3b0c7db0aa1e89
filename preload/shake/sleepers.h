/* Those who wait to be woken, on a condvar, a barrier or a futex. The object is only a key, and any
 * thread may take part, whether the scheduler runs it or not. */
#ifndef PRELOAD_SHAKE_SLEEPERS_H
#define PRELOAD_SHAKE_SLEEPERS_H

#include "preload/shake/strand.h"

/* It lives on the waiter's stack. The caller fills in `wait`, but for `is_over`, and `bits`. */
struct sleeper {
    struct wait wait;
    uint32_t bits; /* as in FUTEX_WAIT_BITSET */
    uint32_t number;
    struct sleeper *next;
    _Atomic uint32_t is_woken;
};

/* These three need the scheduler's lock. */
void sleepers_join(struct sleeper *sleeper);
uint32_t sleepers_count(const void *object);
/* Returns how many it woke. The schedule says which, if the caller has the baton. */
uint32_t sleepers_wake_locked(const void *object, uint32_t count, uint32_t bits);

uint32_t sleepers_wake(const void *object, uint32_t count, uint32_t bits);

/* After sleepers_join(), and leaves again. Returns 0, ETIMEDOUT or EINTR. */
int sleepers_wait(struct sleeper *sleeper);

/* In place of sleepers_wait(). A wake-up that it has had goes to another. */
void sleepers_abandon(void *sleeper);

/* A futex wait by a thread that the scheduler runs. Returns as futex_wait() does. */
int sleepers_wait_on_word(struct sleeper *sleeper, uint32_t expected);

#endif
