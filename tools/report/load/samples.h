/* Loads sampled profiles: their rows, and the account. One that has a library's profile of the same
 * process becomes part of that process. */
#ifndef TOOLS_REPORT_LOAD_SAMPLES_H
#define TOOLS_REPORT_LOAD_SAMPLES_H

#include "tools/report/load/resolver.h"
#include "tools/support/files.h"

struct samples;

struct samples *samples_new(struct report *report, struct symboliser *symboliser);

/* The order in which files must be loaded. */
path_list samples_first(struct arena *arena, const path_list *files);

/* Takes over a sampled snapshot's bytes. */
void samples_keep(struct samples *samples, struct snapshot *snapshot, const char *name);

/* Before and after a profile of the library's is loaded. */
void samples_expect(struct samples *samples, const struct snapshot *library,
                    struct process *process);
void samples_join(struct samples *samples, struct resolver *library, struct process *process);

/* Loads those that had no such partner, finishes the report, and frees them. */
void samples_finish(struct samples *samples);

#endif
