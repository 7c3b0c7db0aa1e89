/* The names that the program gives its locks. Lock-free, and inherited by a forked child. */
#ifndef PRELOAD_OBSERVERS_SHARED_NAMES_H
#define PRELOAD_OBSERVERS_SHARED_NAMES_H

#include "preload/support/span.h"

#include <stdint.h>

enum {
    LONGEST_LOCK_NAME = 255,
    NAME_ID_BITS = 14
};

/* An empty name removes the object's. False if there is no room. */
bool names_give(const void *object, struct span name);
void names_forget(const void *object);

/* 0 if it has none. Equal names have the same id, which is below 2^NAME_ID_BITS. */
uint32_t names_id_of(const void *object);

/* Lasts as long as the process. Null for id 0. */
const char *names_text(uint32_t id);

static inline const char *names_of(const void *object)
{
    return names_text(names_id_of(object));
}

#endif
