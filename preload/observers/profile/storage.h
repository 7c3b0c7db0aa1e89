/* Where the profile's bytes go: into a file of the process's own, or else into the annex. Failures
 * are warned of here. All of it runs at start-up or under the set-up lock. */
#ifndef PRELOAD_OBSERVERS_PROFILE_STORAGE_H
#define PRELOAD_OBSERVERS_PROFILE_STORAGE_H

#include "preload/formats/profile.h"

void storage_start(const char *directory);

/* The first `bytes` of a new profile, as zeros; or null. A parent's is unmapped. */
struct profile_header *storage_create(uint32_t bytes);

/* `bytes` more zeros at its end, which is at `offset`; or null. */
char *storage_grow(struct profile_header *header, uint32_t offset, uint32_t bytes);

#endif
