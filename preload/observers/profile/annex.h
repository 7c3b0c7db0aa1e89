/* This process's hold on the annex: see preload/formats/annex.h. A forked child inherits it. */
#ifndef PRELOAD_OBSERVERS_PROFILE_ANNEX_H
#define PRELOAD_OBSERVERS_PROFILE_ANNEX_H

#include "compat/cpu.h"
#include "preload/formats/annex.h"

/* Null if there is none. */
extern INTERNAL struct annex_header *annex;

/* After disk_set_directory(). `setting` is LOCKSHIM_PROFILE as it was given. */
void annex_start(const char *setting);

/* Whether `lockshim check` is reading it. */
bool annex_is_watched(void);

/* The rest runs under the set-up lock. */

/* Whether the directory's path still leads to this annex. */
bool annex_is_in_directory(void);

/* Goes over to the one that the path leads to, which is made if need be. */
bool annex_open_in_directory(void);

uint32_t annex_user(void);

/* A zeroed piece with `bytes` after it, and its place in the annex; or null. */
struct annex_piece *annex_take(uint32_t bytes, uint32_t *place);

#endif
