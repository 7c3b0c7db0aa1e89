/* Remembers where objects were initialised, in case one turns out to be worth a record. The table
 * is of fixed size, outside the file, and inherited by a forked child. When it is crowded it
 * forgets, and an object is then named by its first use. */
#ifndef PRELOAD_PROFILE_BIRTHS_H
#define PRELOAD_PROFILE_BIRTHS_H

#include <stdint.h>

void births_note(uintptr_t object, uintptr_t site);
void births_forget(uintptr_t object);

/* 0 if it is unknown, or if its code has been unloaded. */
uintptr_t births_site_of(uintptr_t object);

#endif
