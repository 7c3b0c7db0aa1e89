/* The process's own file. All but disk_set_directory() run under the set-up lock. A failure comes
 * back as a negative errno value. */
#ifndef PRELOAD_OBSERVERS_PROFILE_DISK_H
#define PRELOAD_OBSERVERS_PROFILE_DISK_H

#include "preload/support/text.h"

#include <limits.h>
#include <stdbool.h>
#include <stdint.h>

enum {
    DISK_PATH_BYTES = PATH_MAX + 48
};

/* Resolves a relative path now, before the program can change directory. */
void disk_set_directory(const char *directory);
const char *disk_directory(void);
long disk_make_directory(void);

/* A new file of `bytes` zeros, in place of a parent's. Returns the address of its mapping. */
long disk_create(uint32_t bytes);

/* Reserves and maps blocks at the end of the file. Returns the address of the first byte. */
long disk_grow(uint32_t offset, uint32_t bytes);

/* Whether somebody has deleted the file, which may be a parent's. False if that cannot be told. */
bool disk_was_removed(void);
void disk_forget(void);

/* Takes blocks for that part of a file, so that no store to it can raise SIGBUS. */
long disk_reserve(long descriptor, uint32_t offset, uint32_t bytes);

/* `offset` need not be a page's. */
long disk_map(long descriptor, uint32_t offset, uint32_t bytes);
void disk_unmap(uintptr_t address, uint32_t bytes);

#endif
