/* The names that a JIT compiler gives its code in /tmp/perf-PID.map. */
#ifndef TOOLS_REPORT_LOAD_PERF_MAP_H
#define TOOLS_REPORT_LOAD_PERF_MAP_H

#include "tools/report/load/snapshot.h"

struct perf_map;

/* Reads the names of the snapshot's frames that lie in no file. Sets `*refusal` to null, or to a
 * sentence on a map that is there but cannot be trusted. */
const struct perf_map *perf_map_read(struct arena *arena, const struct snapshot *snapshot,
                                     const char **refusal);

/* Not yet printable; null if unknown. */
const char *perf_map_name(const struct perf_map *map, uint64_t return_address);

/* Stores what is needed of the maps of a run's processes in its directory, since /tmp is emptied.
 */
void perf_maps_keep(const char *run);

#endif
