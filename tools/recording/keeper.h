/* Keeps a run's annex (preload/formats/annex.h) within reach of all its programs, whoever they run
 * as: by an inherited descriptor, and by a socket for those that have closed it. */
#ifndef TOOLS_RECORDING_KEEPER_H
#define TOOLS_RECORDING_KEEPER_H

#include "preload/formats/annex.h"
#include "tools/support/memory.h"

struct keeper {
    const char *path;
    const char *link;           /* leads to it while we live, whatever becomes of `path` */
    struct annex_header *annex; /* mapped; the programs can store anything in it */
    int file;
    int inherited;
    int socket;
    uint64_t secret;
};

/* False, with errno, on failure, which leaves no file. */
bool keeper_open(struct keeper *keeper, struct arena *arena, const char *run);

/* Once LOCKSHIM_PROFILE is as the program will get it. */
void keeper_export(struct keeper *keeper);

/* After the fork. From now on a thread answers the socket and makes room. */
void keeper_serve(struct keeper *keeper);

/* While this is on, and we are alive, the library leaves the printing of findings to us. */
void keeper_set_watching(const struct keeper *keeper, bool watching);

/* Whether the run has removed or moved its own directory, as `make clean` may. */
bool keeper_is_disturbed(const struct keeper *keeper);

/* Makes the directory again, with a copy of what has been recorded in the annex since. */
void keeper_restore(const struct keeper *keeper, struct arena *arena, const char *run);

#endif
