/* Remembers where objects were initialised, in case one turns out to be worth a record. The table
 * is bounded, outside the file, and inherited by a forked child. When it is crowded it
 * forgets, and an object is then named by its first use. */
#ifndef PRELOAD_OBSERVERS_PROFILE_INIT_SITES_H
#define PRELOAD_OBSERVERS_PROFILE_INIT_SITES_H

#include <stdbool.h>
#include <stdint.h>

void init_sites_note(uintptr_t object, uintptr_t site, bool profile_is_open);
void init_sites_forget(uintptr_t object);

/* The innermost frames of its init call, or 0 if unknown. Only while the profile is open. */
uint32_t init_sites_stack_of(uintptr_t object);

#endif
