/* What a process has mapped shared and writable, which is how it holds a profile or an annex. */
#ifndef TOOLS_REPORT_LOAD_MAPS_H
#define TOOLS_REPORT_LOAD_MAPS_H

#include "tools/support/memory.h"

#include <stdbool.h>
#include <stdint.h>
#include <sys/stat.h>

struct mapping {
    const char *path;
    dev_t device;
    ino_t inode;
    uint64_t offset;
    uint64_t bytes;
};

typedef LIST(struct mapping) mapping_list;

/* False, with errno, if they cannot be read: ENOENT or ESRCH if the process has gone. */
bool maps_read(struct arena *arena, uint32_t pid, mapping_list *mappings);

/* Whether one of them has that byte of the file with that status. */
bool maps_include(const mapping_list *mappings, const struct stat *file, uint64_t offset);

#endif
