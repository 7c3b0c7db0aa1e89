/* The `misuse` check. Each mistake is reported once for each stack that makes it. */
#ifndef PRELOAD_OBSERVERS_CHECKS_MISUSE_H
#define PRELOAD_OBSERVERS_CHECKS_MISUSE_H

#include "preload/observers/checks/finding.h"

/* Starts a finding about what the caller does in `call`, with room for three more facts. Null if
 * it has been reported. */
struct finding *misuse_begin(enum profile_finding_kind kind, enum profile_verb verb,
                             const struct call *call);

/* Reports it together with the hold that it offends against, if that is not null. */
void misuse_report(enum profile_finding_kind kind, enum profile_verb verb, const struct call *call,
                   const struct checked_thread *holder, const struct hold *hold);

void misuse_holder_exits(const struct checked_thread *self);

#endif
