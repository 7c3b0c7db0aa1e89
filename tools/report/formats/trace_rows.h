/* Lays out the timeline. Trace viewers drop a slice that overlaps another on its row without
 * nesting, as holds do when locks are taken hand over hand. Such a slice gets a further row. */
#ifndef TOOLS_REPORT_FORMATS_TRACE_ROWS_H
#define TOOLS_REPORT_FORMATS_TRACE_ROWS_H

#include "tools/report/model.h"

struct slice {
    const struct event *event;
    size_t row; /* 0 is the thread's own */
};

typedef LIST(struct slice) slice_list;

/* The events of the shown locks, thread by thread, each before those that it encloses. */
slice_list trace_lay_out(struct arena *arena, const struct report *report);

bool on_one_thread(const struct event *a, const struct event *b);

#endif
