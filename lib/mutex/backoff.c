/* Test-and-test-and-set with exponential back-off (Thomas Anderson, 1990). The pause doubles after
 * each failure, so the holder keeps its cache line and waiters do not all rush at once.
 * State: the lock word alone.
 * Order: none. It favours those who have waited least. */
#include "lib/mutex/algorithm.h"
#include "lib/mutex/word.h"

static bool spin_for_word(struct mutex *mutex, enum word_state take_as, struct spin *spin)
{
    while (!(word_is_free(mutex) && word_take(mutex, take_as)))
        if (!spin_back_off(spin))
            return false;
    return true;
}

static int contend(struct mutex *mutex, const struct deadline *deadline)
{
    return word_spin_then_park(mutex, spin_for_word, deadline);
}

const struct mutex_algorithm mutex_backoff = {.id = ID_mutex_backoff, .contend = contend};
