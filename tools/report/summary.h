/* What a report concludes, in sentences. The verdict and the advice are about the whole run,
 * whatever is selected. */
#ifndef TOOLS_REPORT_SUMMARY_H
#define TOOLS_REPORT_SUMMARY_H

#include "tools/report/model.h"

typedef LIST(const char *) sentence_list;

struct summary {
    const char *command;
    const char *run;       /* how long, on how many CPUs, which processes */
    bool is_contended;     /* enough to be worth a closer look */
    sentence_list verdict; /* why the threads do not scale, or that locks are not why */
    sentence_list advice;  /* what to do about it, if the figures say */
    sentence_list notes;   /* on the worth of the figures and names, and how to get better ones */
};

struct summary summarise(struct arena *arena, const struct report *report);

#endif
