/* What to do about a lock, where its figures leave little doubt. */
#ifndef TOOLS_REPORT_ADVICE_H
#define TOOLS_REPORT_ADVICE_H

#include "tools/report/summary.h"

/* Adds nothing for a lock that cannot matter. */
void advise(struct arena *arena, const struct lock *lock, const struct report *report,
            sentence_list *advice);

#endif
