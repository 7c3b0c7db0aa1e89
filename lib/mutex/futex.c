/* The three-state futex mutex (Ulrich Drepper, "Futexes Are Tricky"), which is also glibc's.
 * State: the lock word alone. A waiter parks at once.
 * Order: none. A running thread usually beats the one that was woken. */
#include "lib/mutex/algorithm.h"
#include "lib/mutex/word.h"

#include <errno.h>

static int contend(struct mutex *mutex, const struct deadline *deadline)
{
    /* Acquire: from word_release(). */
    while (atomic_exchange_explicit(&mutex->word, WORD_CONTENDED, memory_order_acquire) !=
           WORD_FREE) {
        const int result = park(WAIT_MUTEX, &mutex->word, WORD_CONTENDED, deadline);
        if (result == ETIMEDOUT || result == EINVAL)
            return result;
    }
    return 0;
}

const struct mutex_algorithm mutex_futex = {.id = ID_mutex_futex, .contend = contend};
