/* The sentences that answer "is it worth fixing?". Each is null if there is nothing to say. */
#ifndef TOOLS_REPORT_GAIN_OUTLOOK_H
#define TOOLS_REPORT_GAIN_OUTLOOK_H

#include "tools/report/model.h"
#include "tools/support/words.h"

/* "1.05", "1.9" or "12". */
struct figure as_times(double ratio);

/* Its core limit: "about 12 cores". */
const char *describe_cores(struct arena *arena, const struct lock *lock);

const char *outlook_here(struct arena *arena, const struct report *report);

/* Of the lock that would stop the scaling first. */
const char *outlook_on_more_cores(struct arena *arena, const struct report *report);

#endif
