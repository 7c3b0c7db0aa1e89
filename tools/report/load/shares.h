/* An object's totals and wakers are recorded for the whole of it. This divides them among its rows,
 * in proportion to the waits of each. */
#ifndef TOOLS_REPORT_LOAD_SHARES_H
#define TOOLS_REPORT_LOAD_SHARES_H

#include "tools/report/load/resolver.h"

struct shares {
    struct resolver *resolver;
    struct division *by_object;
    struct map by_object_and_row;
};

/* They last as long as the resolver. */
struct shares shares_of(struct resolver *resolver);

void share_totals(struct shares *shares, uint32_t object, enum profile_side side,
                  const struct profile_totals *totals);
void share_waker(struct shares *shares, const struct profile_site *waker);

#endif
