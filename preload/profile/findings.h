/* Puts the checks' findings into the profile. */
#ifndef PRELOAD_PROFILE_FINDINGS_H
#define PRELOAD_PROFILE_FINDINGS_H

#include "preload/checks/finding.h"

/* Returns its id, or 0 if it could not be recorded. */
uint32_t recorder_add_finding(const struct finding *finding);
void recorder_withdraw_finding(uint32_t id);

#endif
