#include "lib/mutex/algorithm.h"

#define ADDRESS(symbol, ...) &symbol,
const struct mutex_algorithm *const mutex_algorithms[ID_PLUGIN] = {MUTEX_ALGORITHMS(ADDRESS)};
