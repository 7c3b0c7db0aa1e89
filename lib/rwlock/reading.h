/* Which locks this thread is reading, among those that hold readers back for a waiting writer.
 * Holding back a thread that the writer is waiting for would deadlock. The record errs only towards
 * letting a reader in. */
#ifndef LIB_RWLOCK_READING_H
#define LIB_RWLOCK_READING_H

#include "compat/layout.h"

void reading_began(const struct rwlock *lock);
void reading_ended(const struct rwlock *lock);

/* Whether this thread may read `lock` although a writer waits. */
bool reading_exempts(const struct rwlock *lock);

#endif
