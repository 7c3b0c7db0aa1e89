/* A finding as a cycle of holds and wants, which is what claims can describe. */
#ifndef TOOLS_REPORT_CYCLE_H
#define TOOLS_REPORT_CYCLE_H

#include "tools/report/model.h"

/* A thread holds one lock and wants the next link's. A writer that only keeps a reader from
 * reading again holds nothing but its place in the queue: both its facts are its want. */
struct link {
    const struct fact *hold;
    const struct fact *want;
};

typedef LIST(struct link) link_list;

/* Empty unless holding a thread back could prevent the finding. */
link_list cycle_of(struct arena *arena, const struct finding *finding);

#endif
