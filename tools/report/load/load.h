/* Builds a report from profile files, trusting nothing in them. */
#ifndef TOOLS_REPORT_LOAD_LOAD_H
#define TOOLS_REPORT_LOAD_LOAD_H

#include "tools/report/load/runs.h"
#include "tools/report/load/samples.h"
#include "tools/report/load/snapshot.h"
#include "tools/report/symbols/symboliser.h"

/* Sees each snapshot before it is loaded. */
struct trimmer {
    /* May change it. False leaves it out. */
    bool (*trim)(struct trimmer *self, struct snapshot *snapshot);
    /* Sees the report once all are in it. */
    void (*finish)(struct trimmer *self, struct report *report);
};

struct loader {
    struct report *report;
    struct symboliser *symboliser;
    bool wants_events;
    struct living *living;   /* may be null */
    struct trimmer *trimmer; /* likewise */
};

/* Adds one process. `name` is printable and stands for the file in warnings. A sampled snapshot
 * is left empty. */
void load_snapshot(const struct loader *loader, struct samples *samples, struct snapshot *snapshot,
                   const char *name);

/* Adds the files and finishes the report. One that cannot be used becomes a warning; the result is
 * false if that was all of them. */
bool load_files(const struct loader *loader, const path_list *files);

#endif
