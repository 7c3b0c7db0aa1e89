/* Puts the checks' findings into the profile. */
#ifndef PRELOAD_OBSERVERS_CHECKS_FINDING_RECORD_H
#define PRELOAD_OBSERVERS_CHECKS_FINDING_RECORD_H

#include "preload/observers/checks/finding.h"

void finding_record_start(bool with_profile);

/* Returns its id, or 0 if it could not be recorded. */
uint32_t finding_record(const struct finding *finding);
void finding_record_withdrawal(uint32_t id);

/* Whether `lockshim check` prints what is recorded. A process that outlives it speaks for itself.
 */
bool finding_record_is_watched(void);

/* In the annex, so that a finding decides the run's verdict whatever becomes of the profile. The
 * second is for a deadlock that is withdrawn. */
void finding_record_count(enum profile_finding_kind kind, uint64_t stands_from_ns, bool recorded);
void finding_record_uncount(bool recorded);

/* The checks have left something unchecked. */
void finding_record_giving_up(void);

#endif
