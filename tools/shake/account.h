/* Tells on stderr what the threads of a run did: its last switches, and where each stopped. */
#ifndef TOOLS_SHAKE_ACCOUNT_H
#define TOOLS_SHAKE_ACCOUNT_H

#include "tools/shake/runs.h"

void account_print(const struct run *run, const char *debug_directory);

#endif
