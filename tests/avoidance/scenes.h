/* Scenes for LOCKSHIM_AVOID, on the stage of the checks' tests. */
#ifndef TESTS_AVOIDANCE_SCENES_H
#define TESTS_AVOIDANCE_SCENES_H

#include "tests/checks/scenes.h"

#include <stdatomic.h>
#include <stdbool.h>

/* Returns once so many threads have come here, or after a while. */
void linger_for(int threads);

#endif
