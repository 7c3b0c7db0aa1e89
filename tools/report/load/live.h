/* Ties running processes to their profiles. */
#ifndef TOOLS_REPORT_LOAD_LIVE_H
#define TOOLS_REPORT_LOAD_LIVE_H

#include "tools/report/load/census.h"
#include "tools/report/load/source.h"
#include "tools/support/map.h"

/* The name of the profile that a process has mapped. Otherwise null, with errno ENODATA if it has
 * none. */
const char *profile_of_process(struct arena *arena, uint32_t pid);

/* Takes each directory's census once. Set the map's arena, and `own` as for census_take(). */
struct living {
    struct map censuses;
    const struct own_run *own;
};

const struct census *living_in(struct living *living, const char *directory);

/* The pid, as we know it, of the process that is writing the profile; or 0. */
uint32_t living_writer_of(struct living *living, const struct source *source);

#endif
