/* Who waits on whom now. */
#ifndef TOOLS_TOP_WAITERS_H
#define TOOLS_TOP_WAITERS_H

#include "tools/report/model.h"

/* "behind 4711, which waits for ready (barrier)", or null if no holder is known. */
const char *describe_holder(struct arena *arena, const struct report *report,
                            const struct thread *waiter);

/* The threads that are in no recorded wait, and so are the ones left to signal, post or arrive:
 * "4711 (worker), 4712 (logger)". Empty if there are none. */
const char *describe_other_threads(struct arena *arena, const struct report *report, uint32_t pid);

#endif
