/* What a wait tells of itself where there are no symbols. */
#ifndef TOOLS_REPORT_CLASSES_EVIDENCE_H
#define TOOLS_REPORT_CLASSES_EVIDENCE_H

#include "tools/report/classes/wait.h"

/* Whether those who waited went on to do the waking, as the users of a lock do. */
bool waiters_wake(const struct wait *wait);

/* The usual futex mutex sleeps while its word is 2: held, with waiters. */
bool is_like_mutex(const struct wait *wait);

#endif
