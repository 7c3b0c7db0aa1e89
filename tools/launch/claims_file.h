/* A file of claims, as the command reads it and adds to it. */
#ifndef TOOLS_LAUNCH_CLAIMS_FILE_H
#define TOOLS_LAUNCH_CLAIMS_FILE_H

#include "preload/settings/claims.h"
#include "tools/support/memory.h"

struct claims_file {
    const char *flag; /* that named it */
    const char *path;
    struct arena arena;
    int descriptor;
    struct span text;
    struct claims *claims;
};

/* Reads and parses it. To add to it, it is created if need be, may be empty, and stays locked.
 * Complains and returns false on any fault. It has to be closed either way. */
bool claims_file_open(struct claims_file *file, bool to_add);

/* Adds lines, with the file's own kind of line end: all of them, or none after a complaint. */
bool claims_file_append(struct claims_file *file, const char *lines);

void claims_file_close(struct claims_file *file);

/* For --avoid. Ends the command if the file is missing or damaged. */
void claims_file_vet(const char *path);

#endif
