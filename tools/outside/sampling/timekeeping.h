/* Enters a thread's time in the ledger, from one look to the next. */
#ifndef TOOLS_OUTSIDE_SAMPLING_TIMEKEEPING_H
#define TOOLS_OUTSIDE_SAMPLING_TIMEKEEPING_H

#include "tools/outside/sampling/sighting.h"

/* For a thread that did not exist at `absent_ns`, or 0 if it counts from now. False if it has gone.
 */
bool thread_begin(struct subject *subject, struct watched_thread *thread, uint32_t tid,
                  uint64_t absent_ns);

/* Whether it is blocked as it was, and has not run. */
bool thread_is_still(const struct watched_thread *thread, const struct thread_times *times);

void thread_enter_stillness(struct subject *subject, struct watched_thread *thread,
                            uint64_t now_ns);
void thread_enter_move(struct subject *subject, struct watched_thread *thread,
                       const struct thread_times *times, const struct sighting *sighting,
                       uint64_t now_ns);

/* It is taken to have stayed blocked until `ended_ns`, if it was. */
void thread_end(struct subject *subject, struct watched_thread *thread, uint64_t ended_ns);
void thread_let_go(struct subject *subject, struct watched_thread *thread);

#endif
