/* Orders the writers of a phase-fair lock, as in the published one: each draws a ticket, and only
 * the writer that is being served goes for the lock. The tickets never exclude, so a writer that
 * seems to be stopped can be passed over. */
#ifndef LIB_RWLOCK_TICKETS_H
#define LIB_RWLOCK_TICKETS_H

#include "lib/rwlock/state.h"

bool tickets_are_out(struct rwlock *lock);
uint32_t tickets_draw(struct rwlock *lock);

/* False if TURN_GRACE_NS has passed first. If the writer that is being served has left the lock
 * unused for all that time, it is passed over. */
bool tickets_await(struct rwlock *lock, uint32_t ticket);

/* Serves the next, unless this one was passed over. */
void tickets_hand_in(struct rwlock *lock, uint32_t ticket);

#endif
