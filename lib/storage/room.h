/* A block shared by the threads that are contending for one object. The first to come takes it from
 * the pool, and the last to go gives it back. `*word` holds the block and a count of those threads,
 * and is zero in between. */
#ifndef LIB_STORAGE_ROOM_H
#define LIB_STORAGE_ROOM_H

#include <stdatomic.h>
#include <stddef.h>
#include <stdint.h>

/* Null, with nothing to leave, if memory has run out. */
void *room_enter(_Atomic uint64_t *word, size_t size);
void room_leave(_Atomic uint64_t *word);

#endif
