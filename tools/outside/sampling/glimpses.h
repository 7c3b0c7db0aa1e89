/* Keeps a subject's glimpses: what all its threads were doing at one time, which sums cannot say.
 */
#ifndef TOOLS_OUTSIDE_SAMPLING_GLIMPSES_H
#define TOOLS_OUTSIDE_SAMPLING_GLIMPSES_H

#include "tools/outside/sampling/subject.h"

/* After a round, for the threads that have changed. */
void glimpses_take(struct subject *subject);

void glimpses_end_thread(struct subject *subject, const struct watched_thread *thread,
                         uint64_t ended_ns);

#endif
