/* Puts the checks' findings into the profile. */
#ifndef PRELOAD_CHECKS_FINDING_RECORD_H
#define PRELOAD_CHECKS_FINDING_RECORD_H

#include "preload/checks/finding.h"

/* Returns its id, or 0 if it could not be recorded. */
uint32_t finding_record(const struct finding *finding);
void finding_record_withdrawal(uint32_t id);

#endif
