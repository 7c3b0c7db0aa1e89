#include "lib/mutex/word.h"

#include "compat/hash.h"
#include "lib/wait/lobby.h"
#include "lib/wait/until.h"

#include <errno.h>

/* By the hash of the mutex. One that shares the place may catch up early, which is harmless. */
#define PUT_OFF_BITS 6
static struct {
    _Alignas(CACHE_LINE) _Atomic(const void *) futex;
} put_off[1 << PUT_OFF_BITS];

static _Atomic(const void *) *put_off_for(const struct mutex *mutex)
{
    return &put_off[hash_slot((uintptr_t)mutex, PUT_OFF_BITS)].futex;
}

bool word_put_off(struct mutex *mutex, const void *futex)
{
    const void *none = NULL;
    /* Releases the change that the sleepers wait for to word_catch_up(). */
    if (!atomic_compare_exchange_strong(put_off_for(mutex), &none, futex))
        return false;
    /* With the fence in word_wake()'s notify(): it sees the futex, or we see the release. */
    atomic_thread_fence(memory_order_seq_cst);
    if (!word_mark_contended(mutex))
        word_catch_up(mutex);
    return true;
}

void word_catch_up(const struct mutex *mutex)
{
    if (atomic_load_explicit(put_off_for(mutex), memory_order_relaxed) == NULL)
        return;
    const void *const futex = atomic_exchange(put_off_for(mutex), NULL);
    if (futex != NULL)
        unpark(futex, FUTEX_EVERYONE);
}

void word_wake(const struct mutex *mutex)
{
    notify(&mutex->word);
    word_catch_up(mutex);
    unpark(&mutex->word, 1);
    lobby_call(mutex);
}

bool word_mark_contended(struct mutex *mutex)
{
    uint32_t seen = WORD_HELD;
    atomic_compare_exchange_strong_explicit(&mutex->word, &seen, WORD_CONTENDED,
                                            memory_order_relaxed, memory_order_relaxed);
    return seen != WORD_FREE;
}

int word_sleep(struct mutex *mutex, enum word_state *take_as, const struct deadline *deadline)
{
    if (!word_mark_contended(mutex))
        return EINTR;
    const int result = park(WAIT_MUTEX, &mutex->word, WORD_CONTENDED, deadline);
    if (result == 0)
        *take_as = WORD_CONTENDED;
    return result;
}

int word_park(struct mutex *mutex, enum word_state *take_as, const struct deadline *deadline)
{
    const int result = word_sleep(mutex, take_as, deadline);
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
        const int error = word_park(mutex, &take_as, deadline);
        if (error != 0)
            return error;
    }
    return 0;
}
