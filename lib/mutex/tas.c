/* The test-and-set lock. Every poll is an atomic write, which takes the cache line from the holder.
 * It is a compare-and-swap, since a blind store would erase the mark of sleepers.
 * State: the lock word alone.
 * Order: none. */
#include "lib/mutex/algorithm.h"
#include "lib/mutex/word.h"

static bool spin_for_word(struct mutex *mutex, enum word_state take_as, struct spin *spin)
{
    while (!word_take(mutex, take_as))
        if (!spin_again(spin))
            return false;
    return true;
}

static int contend(struct mutex *mutex, const struct deadline *deadline)
{
    return word_spin_then_park(mutex, spin_for_word, deadline);
}

const struct mutex_algorithm mutex_tas = {.id = ID_mutex_tas, .contend = contend};
