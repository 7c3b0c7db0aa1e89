/* The profile as the file system sees it. Failures are warned of here. All but disk_set_directory()
 * run under the set-up lock. */
#ifndef PRELOAD_PROFILE_DISK_H
#define PRELOAD_PROFILE_DISK_H

#include "preload/formats/profile.h"

#include <stdbool.h>

/* Resolves a relative path now, before the program can change directory. */
void disk_set_directory(const char *directory);

/* A new file of `bytes` zeros, mapped for PROFILE_MAX_BYTES over any earlier one; or null. */
struct profile_header *disk_create(uint32_t bytes);

/* Reserves blocks at the end of the file. */
bool disk_grow(uint32_t offset, uint32_t bytes);

#endif
