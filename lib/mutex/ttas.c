/* The test-and-test-and-set lock (Larry Rudolph and Zary Segall, 1984). Waiters poll their cached
 * copy of the word, and all rush for it when it comes free.
 * State: the lock word alone.
 * Order: none. */
#include "lib/mutex/algorithm.h"
#include "lib/mutex/word.h"

static bool spin_for_word(struct mutex *mutex, enum word_state take_as, struct spin *spin)
{
    while (!(word_is_free(mutex) && word_take(mutex, take_as)))
        if (!spin_again(spin))
            return false;
    return true;
}

static int contend(struct mutex *mutex, const struct deadline *deadline)
{
    return word_spin_then_park(mutex, spin_for_word, deadline);
}

const struct mutex_algorithm mutex_ttas = {.id = ID_mutex_ttas, .contend = contend};
