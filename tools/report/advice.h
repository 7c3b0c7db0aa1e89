/* What to do about a lock, where its figures leave little doubt. */
#ifndef TOOLS_REPORT_ADVICE_H
#define TOOLS_REPORT_ADVICE_H

#include "tools/report/model.h"

/* Null if the figures support no advice. `name` stands for the lock in a sentence. */
const char *advise(struct arena *arena, const struct lock *lock, const char *name,
                   const struct process *process);

#endif
