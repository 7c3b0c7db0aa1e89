#ifndef TOOLS_OUTSIDE_HANG_SHOW_H
#define TOOLS_OUTSIDE_HANG_SHOW_H

#include "tools/outside/hang/hang.h"

void show_hang_as_text(const struct hang *hang, const struct output *output);
/* Only its findings, and what each of the other threads does. */
void show_hang_threads(const struct hang *hang, const struct output *output);
/* Only in a build with jansson. */
void show_hang_as_json(const struct hang *hang, const struct output *output);

#endif
