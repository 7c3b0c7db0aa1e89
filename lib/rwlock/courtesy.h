/* On many cores, reads overlap for ever. A writer that prefers readers would never get in, and
 * while it waits the lock cannot be biased, so the readers would crawl too. So a writer asks new
 * readers to pause. They may hold the lock already, or be what the present readers wait for, so
 * they pause only for a moment, and tries not at all. */
#ifndef LIB_RWLOCK_COURTESY_H
#define LIB_RWLOCK_COURTESY_H

#include "lib/rwlock/state.h"
#include "lib/wait/lobby.h"

/* Does nothing with only a few CPUs, or unless waiting is `auto`. Where the last request lapsed,
 * the holds are too long for it, and only a writer that has earned a turn asks. */
void courtesy_ask(struct rwlock *lock, bool has_turn);

/* For a writer that is about to end a request, together with its write. */
void courtesy_served(struct rwlock *lock);

/* Returns when there is no request, having ended it if it lasts too long. A reader that does
 * little but pause first sits in the lobby. */
void courtesy_pause(struct rwlock *lock, struct guest *guest, const struct deadline *deadline);

#endif
