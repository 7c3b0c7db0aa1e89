/* Which locks a report shows, and in what order. */
#ifndef TOOLS_REPORT_SELECTION_H
#define TOOLS_REPORT_SELECTION_H

#include "tools/report/model.h"

enum sort_key {
    SORT_TIME,
    SORT_WAITS,
    SORT_AVERAGE,
    SORT_LONGEST,
    SORT_HELD,
    SORT_NAME
};

/* By enum sort_key; ends with null. */
extern const char *const sort_names[];

/* All zero selects everything. */
struct selection {
    enum sort_key sort;
    const char *filter; /* part of a lock's name, or of a function, file or module in its stacks */
    unsigned kinds;     /* a bit for each enum profile_kind */
    size_t top;         /* of each nature */
};

/* What a lock is ranked by, unless that is its name. */
uint64_t sort_figure(const struct lock *lock, enum sort_key key);

/* Fills in `shown` and `left_out`. */
void report_select(struct report *report, const struct selection *selection);

#endif
