#ifndef PRELOAD_OBSERVERS_CHECKS_FINDING_TEXT_H
#define PRELOAD_OBSERVERS_CHECKS_FINDING_TEXT_H

#include "preload/observers/checks/finding.h"

/* On stderr, with addresses as module+offset. */
void finding_print(const struct finding *finding);

#endif
