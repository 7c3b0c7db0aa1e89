#include "lib/mutex/word.h"

#include <errno.h>

static THREAD_LOCAL const struct mutex *owed_a_full_wake;

bool word_wake_all_next(const struct mutex *mutex)
{
    if (owed_a_full_wake == NULL)
        owed_a_full_wake = mutex;
    return owed_a_full_wake == mutex;
}

void word_wake(const struct mutex *mutex)
{
    const bool all = owed_a_full_wake == mutex;
    if (all)
        owed_a_full_wake = NULL;
    unpark(&mutex->word, all ? FUTEX_EVERYONE : 1, FUTEX_ALL_CHANNELS);
}

bool word_mark_contended(struct mutex *mutex)
{
    uint32_t seen = WORD_HELD;
    return atomic_compare_exchange_strong_explicit(&mutex->word, &seen, WORD_CONTENDED,
                                                   memory_order_relaxed, memory_order_relaxed) ||
           seen != WORD_FREE;
}

void word_pass_on(struct mutex *mutex)
{
    if (!word_mark_contended(mutex))
        unpark(&mutex->word, FUTEX_EVERYONE, FUTEX_ALL_CHANNELS);
}

int word_park(struct mutex *mutex, enum word_state *take_as, uint32_t channels,
              const struct deadline *deadline)
{
    if (!word_mark_contended(mutex))
        return 0;
    const int result = park(WAIT_MUTEX, &mutex->word, WORD_CONTENDED, channels, deadline);
    if (result == 0)
        *take_as = WORD_CONTENDED;
    return result == ETIMEDOUT || result == EINVAL ? result : 0;
}

int word_spin_then_park(struct mutex *mutex,
                        bool (*spin_for_word)(struct mutex *, enum word_state take_as,
                                              struct spin *),
                        const struct deadline *deadline)
{
    enum word_state take_as = WORD_HELD;
    while (!(word_is_free(mutex) && word_take(mutex, take_as))) {
        struct spin spin = spin_begin(WAIT_MUTEX, deadline);
        if (spin_for_word(mutex, take_as, &spin)) {
            spin_won(&spin);
            break;
        }
        const int error = word_park(mutex, &take_as, WORD_CHANNEL_ORDINARY, deadline);
        if (error != 0)
            return error;
    }
    return 0;
}
