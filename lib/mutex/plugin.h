/* A user's gate as a mutex algorithm. A process has at most one. */
#ifndef LIB_MUTEX_PLUGIN_H
#define LIB_MUTEX_PLUGIN_H

#include "lib/mutex/algorithm.h"
#include "lockshim_gate.h"

const struct mutex_algorithm *plugin_adopt(const struct lockshim_gate *gate);

#endif
