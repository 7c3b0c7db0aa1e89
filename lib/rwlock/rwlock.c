#include "lib/rwlock/rwlock.h"

#include "lib/rwlock/courtesy.h"
#include "lib/rwlock/tickets.h"
#include "lib/rwlock/turns.h"
#include "lib/rwlock/waiting.h"

#include <errno.h>

static int enter_now(struct rwlock *lock, const struct rwlock_algorithm *algorithm,
                     enum rwlock_side side)
{
    if (side == READERS && (rwlock_state(lock) & BIASED) != 0 && rows_prepare(lock) &&
        bias_enter(lock))
        return 0;
    const int error = rwlock_enter_now(lock, rwlock_policy(lock, algorithm), side);
    if (error == 0)
        rwlock_note_entry(lock, algorithm, side);
    return error;
}

int rwlock_try(struct rwlock *lock, const struct rwlock_algorithm *algorithm, enum rwlock_side side)
{
    /* Revoking holds the lock for a moment, which a try that is bound to fail must not do. */
    const uint64_t state = rwlock_state(lock);
    if (side == WRITERS && (state & BIASED) != 0 &&
        ((state & READS) != 0 || bias_has_readers(lock)))
        return EBUSY;
    return enter_now(lock, algorithm, side);
}

int rwlock_attempt(struct rwlock *lock, const struct rwlock_algorithm *algorithm,
                   enum rwlock_side side)
{
    const uint64_t state = rwlock_state(lock);
    if (side == WRITERS && (state & BIASED) != 0)
        courtesy_ask(lock, false);
    /* A try heeds neither: it could not wait to see whether the writer is still running. */
    const bool pauses =
        side == READERS ? (state & COURTESY) != 0
                        : rwlock_policy(lock, algorithm)->orders_writers && tickets_are_out(lock);
    const int error = pauses ? EBUSY : enter_now(lock, algorithm, side);
    return error == EBUSY && rwlock_writer_id(lock) == thread_id() ? EDEADLK : error;
}

int rwlock_wait(struct rwlock *lock, const struct rwlock_algorithm *algorithm,
                enum rwlock_side side, const struct deadline *deadline)
{
    const int error = rwlock_enter_waiting(lock, rwlock_policy(lock, algorithm), side, deadline);
    if (error == 0)
        rwlock_note_entry(lock, algorithm, side);
    return error;
}

void rwlock_release_write(struct rwlock *lock, const struct rwlock_algorithm *algorithm)
{
    const enum rwlock_side favoured = rwlock_policy(lock, algorithm)->after_writer;
    uint64_t state = rwlock_state(lock);
    if ((state & COURTESY) != 0)
        courtesy_served(lock);
    while (!rwlock_release(lock, &state, state & ~(WRITE_HELD | COURTESY), favoured))
        continue;
}
