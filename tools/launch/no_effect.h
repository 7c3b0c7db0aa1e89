#ifndef TOOLS_LAUNCH_NO_EFFECT_H
#define TOOLS_LAUNCH_NO_EFFECT_H

#include "preload/settings/settings.h"

/* Complains of each setting that the others leave with nothing to do. */
void no_effect_point_out(const struct settings *settings);

#endif
