/* Finds records by the hash of their contents. It lives in private memory, only ever gains entries,
 * and takes no lock. Contents are not compared: about 60 bits of the hash must match. */
#ifndef PRELOAD_OBSERVERS_PROFILE_INDEX_H
#define PRELOAD_OBSERVERS_PROFILE_INDEX_H

#include "preload/formats/profile.h"

/* 0 if absent. */
uint32_t index_find(enum profile_section_type type, uint64_t hash);

/* Returns `id`, or that of an equal record which another thread added first. */
uint32_t index_add(enum profile_section_type type, uint64_t hash, uint32_t id);

#endif
