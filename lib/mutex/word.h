/* The lock word, which alone gives exclusion under every algorithm. It follows glibc's three-state
 * protocol, so code that reaches glibc directly still excludes us.
 *
 *     FREE --take--> HELD --a waiter parks--> CONTENDED --release wakes one--> FREE
 *
 * Releasing forgets that others may be asleep. The thread that was woken must say so again, by
 * taking the word as CONTENDED or by parking once more. */
#ifndef LIB_MUTEX_WORD_H
#define LIB_MUTEX_WORD_H

#include "compat/cpu.h"
#include "compat/layout.h"
#include "lib/wait/wait.h"

enum word_state {
    WORD_FREE,
    WORD_HELD,
    WORD_CONTENDED
};

static ALWAYS_INLINE bool word_is_free(const struct mutex *mutex)
{
    return atomic_load_explicit(&mutex->word, memory_order_relaxed) == WORD_FREE;
}

static ALWAYS_INLINE bool word_take(struct mutex *mutex, enum word_state as)
{
    uint32_t expected = WORD_FREE;
    /* Acquire: from the exchange in word_release(). */
    return atomic_compare_exchange_strong_explicit(&mutex->word, &expected, as,
                                                   memory_order_acquire, memory_order_relaxed);
}

/* Wakes one sleeper, and those who follow the word from elsewhere: by WAIT_UNTIL with its address
 * as the key, through word_put_off(), or in the lobby. It does not touch the mutex. glibc's unlock
 * wakes only the sleeper, so the others need a second way to learn of a release. */
void word_wake(const struct mutex *mutex);

/* Puts off waking all who sleep on `futex` until the word is released. False if that cannot be. */
bool word_put_off(struct mutex *mutex, const void *futex);

/* Makes up for a wake-up that was put off, if there is one. It does not touch the mutex. */
void word_catch_up(const struct mutex *mutex);

static ALWAYS_INLINE void word_release(struct mutex *mutex)
{
    /* Release: to word_take(). From here on the mutex may be unmapped. */
    if (UNLIKELY(atomic_exchange_explicit(&mutex->word, WORD_FREE, memory_order_release) >
                 WORD_HELD))
        word_wake(mutex);
}

/* Makes the next release wake somebody. False if the word is free. */
bool word_mark_contended(struct mutex *mutex);

/* Sleeps while the word is held, and sets `*take_as` to CONTENDED if that used up a wake-up.
 * Returns 0 to try again, ETIMEDOUT or EINVAL. */
int word_park(struct mutex *mutex, enum word_state *take_as, const struct deadline *deadline);

/* The same with the result of park(), or EINTR if the word is free. After EAGAIN the caller has
 * passed on any wake-up that it held. */
int word_sleep(struct mutex *mutex, enum word_state *take_as, const struct deadline *deadline);

/* Takes the word with `spin_for_word`, and parks whenever that gives up. Returns 0, ETIMEDOUT or
 * EINVAL. */
int word_spin_then_park(struct mutex *mutex,
                        bool (*spin_for_word)(struct mutex *, enum word_state take_as,
                                              struct spin *),
                        const struct deadline *deadline);

#endif
