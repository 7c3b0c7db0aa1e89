#ifndef PRELOAD_CHECKS_FINDING_TEXT_H
#define PRELOAD_CHECKS_FINDING_TEXT_H

#include "preload/checks/finding.h"

/* On stderr, with addresses as module+offset. */
void finding_print(const struct finding *finding);

#endif
